"""Prints the oldest version of each dependency that pyproject.toml declares, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = [entry for entries in project["optional-dependencies"].values() for entry in entries]
for entry in sorted({*project["dependencies"], *extras}):
    if floor := re.fullmatch(r"([\w-]+)(\[.*\])?>=(.*)", entry):
        print(f"{floor[1]}=={floor[3]}")
