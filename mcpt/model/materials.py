"""Named surfaces. Each has a measured source; where that gives a range, the value is its middle."""

from typing import NamedTuple

_DATABASE = "in the refractiveindex.info database"
_IARC, _USGS = "IARC Monograph 55, table 4", "USGS Spectral Library 7"


class Material(NamedTuple):
    keys: dict[str, float]
    measured_nm: tuple[float, float]
    source: str


MATERIALS = {
    "glass": Material({"refractive_index": 1.565}, (265, 265), f"Kamptner, {_DATABASE}"),
    "water": Material({"refractive_index": 1.357}, (265, 265), "Hale and Querry 1973"),
    "ice": Material({"refractive_index": 1.346}, (265, 265), "Warren and Brandt 2008"),
    "aluminium": Material(
        {"refractive_index": 0.208, "absorption_index": 3.1}, (265, 265), f"Rakic, {_DATABASE}"
    ),
    "steel": Material(
        {"refractive_index": 1.271, "absorption_index": 1.9}, (265, 265), f"Karlsson, {_DATABASE}"
    ),
    "sand": Material({"reflectance": 0.18}, (260, 270), _USGS),
    "rock": Material({"reflectance": 0.027}, (260, 270), _USGS),
    "paint": Material({"reflectance": 0.05}, (254, 254), "a vendor's figure only"),
    "concrete": Material({"reflectance": 0.095}, (290, 315), _IARC),
    "asphalt": Material({"reflectance": 0.065}, (290, 315), _IARC),
    "grass": Material({"reflectance": 0.03}, (290, 315), _IARC),
    "snow": Material({"reflectance": 0.69}, (290, 315), _IARC),
    "weathered_aluminium": Material({"reflectance": 0.13}, (290, 315), _IARC),
    "leaves": Material({"reflectance": 0.03}, (301, 315), _USGS),
}
