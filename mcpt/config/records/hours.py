"""An axis of a weather record's hours, each of which sets the air and the sun."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

import numpy as np

from mcpt.atmosphere import aerosols, rain
from mcpt.config.files import Files
from mcpt.config.records.rows import Table, follows_time, options_of, section_of, text_of, zoned
from mcpt.config.schema.air import AtmosphereKeys
from mcpt.config.schema.records import WeatherKeys
from mcpt.config.weather import VISIBLE_DEPTH
from mcpt.model.arrays import Array
from mcpt.model.sweep import Assumption
from mcpt.readers.records.weather import Reports, read_reports
from mcpt.text import counted

_VISIBILITY, _AEROSOL, _RAIN, _OZONE = (
    f"atmosphere.{key}" for key in ("visibility_km", "aerosol", "rain_mm_per_h", "ozone_ppb")
)
# By role: its key, its possible values, and the step that it is rounded to, so that more hours are alike.
_STEADY = {
    "humidity": ("atmosphere.humidity_percent", 1, 110, 5),
    "temperature": ("atmosphere.temperature_c", -90, 60, 5),
    "pressure": ("atmosphere.pressure_hpa", 200, 1100, 10),
    "ozone": (_OZONE, 0, 2000, 1),
}
_ZERO_KM = 0.05  # stations report under 1/16 mile as 0
_CLEAREST_KM, _CLEAR_KM, _LOWEST_CAP_KM = 150.0, 30.0, 9.5
_FOG_KM, _SNOW_KM, _DRY_PERCENT = 1.0, 5.0, 70
_FOG_DEPTH_KM = 0.2  # for daylight
_HEAVIEST_RAIN = 500


def _one_per_hour(times: list[datetime | None], is_sound: Any) -> list[int]:
    """The routine report, as special ones come more often in bad weather. It is that at the usual minute."""
    if not any(times):
        return list(range(len(times)))
    usual = Counter(time.minute for time in times if time).most_common(1)[0][0]
    best: dict[Any, tuple[Any, int]] = {}
    for row, time in enumerate(times):
        hour = time.replace(minute=0, second=0, microsecond=0) if time else row
        rank = (not is_sound[row], abs(time.minute - usual) if time else 0), row
        best[hour] = min(best.get(hour, rank), rank)
    return [row for _, row in best.values()]


def _cap(seen: Array) -> float:
    """The highest visibility that is common and seldom exceeded; infinite if there is none."""
    values, counts = np.unique(seen[np.isfinite(seen)], return_counts=True)
    above = counts[::-1].cumsum()[::-1] - counts
    is_cap = (values >= _LOWEST_CAP_KM) & (counts >= max(0.1 * counts.sum(), 3)) & (above <= 0.1 * counts)
    return float(values[is_cap].max()) if is_cap.any() else math.inf


def _two_digits(value: float) -> float:
    return float(f"{value:.2g}")


def _steady_settings(hour: dict[str, float]) -> Iterator[tuple[str, float]]:
    for role, (key, lowest, highest, step) in _STEADY.items():
        if lowest <= (value := hour.get(role, math.nan)) <= highest:
            step = 1 if role == "humidity" and value > 90 else step  # where a haze swells fast
            yield (
                key,
                float(
                    min(max(round(value / step) * step, 1), aerosols.MOST_HUMID)
                    if role == "humidity"
                    else round(value / step) * step
                ),
            )


def _air(hour: dict[str, float], code: str, seen: float, clear: float, fog: str) -> dict[str, Any]:
    """Rain's part is taken out of the visibility. What is left of it is fog if it is dense, and not dry."""
    fallen = hour.get("rain", 0.0) if 0 < hour.get("rain", 0.0) <= _HEAVIEST_RAIN else 0.0
    snows = bool(re.search("SN|SG", code)) or (fallen > 0 and hour.get("temperature", math.inf) < 0)
    rate = 0.0 if snows else _two_digits(fallen)
    if rate:
        drops = 1e3 * sum(rain.optics(rate, aerosols.VISIBLE_NM)[:2])
        seen = _two_digits(
            VISIBLE_DEPTH / max(VISIBLE_DEPTH / seen - drops, VISIBLE_DEPTH / max(clear, seen))
        )
    is_dry = (
        (hour.get("humidity", 100) < _DRY_PERCENT or re.search("FU|DU|SA|DS", code))
        and "FG" not in code
        and not fallen
    )
    row: dict[str, Any] = dict(_steady_settings(hour)) | {_VISIBILITY: float(f"{seen:.3g}"), _RAIN: rate}
    if (seen < _FOG_KM and not is_dry) or (snows and seen < _SNOW_KM):
        row[_AEROSOL] = fog
    return row


def _check_air_is_free(air: dict[str, Any]) -> None:
    if fixed := [key for key in ("mie_per_km", "mie_g", "mie_phase_file", "mie_phase_table") if key in air]:
        raise ValueError(f"atmosphere.{fixed[0]} would override the record's particles; remove it")


class _Hours:
    def __init__(self, reports: Reports, keys: WeatherKeys, tree: Mapping[str, Any]) -> None:
        seen, self._keys, self._air = reports.values["visibility"], keys, section_of(tree, "atmosphere")
        times = zoned(reports.times, keys, has_sun := follows_time(tree))
        is_sound = ((seen >= 0) & (seen <= 400)) | (seen == np.inf)
        every = _one_per_hour(times, is_sound)
        chosen, self.extra_reports = every[:: keys.every_h], len(times) - len(every)
        self.cap = keys.cap_km or _cap(seen[every][is_sound[every]])
        highest = min(self.cap, float(seen[is_sound & np.isfinite(seen)].max()))
        self.clear = min(keys.above_cap_km or highest, _CLEAREST_KM)
        if keys.above_cap_km and keys.above_cap_km < 0.99 * self.cap < math.inf:
            raise ValueError(f"above_cap_km is below the sensor's cap of {self.cap:.3g} km")
        self.times, self.seen = [times[row] for row in chosen], seen[chosen]
        self.numbers = list(range(0, len(every), keys.every_h))
        self.are_capped = is_sound[chosen] & (self.seen >= 0.99 * self.cap)
        self.values = {role: own[chosen] for role, own in reports.values.items()}
        self.rows, self.skips = list[dict[str, Any]](), dict[int, str]()
        any_time = next(filter(None, times), None)
        for number, row in enumerate(chosen):
            if not is_sound[row] or (any_time and not times[row]):
                self.skips[number] = (
                    f"the record has no {'time' if is_sound[row] else 'visibility'} for this hour"
                )
            own = (
                self.clear
                if self.are_capped[number] or number in self.skips
                else min(max(seen[row], 0) or _ZERO_KM, _CLEAREST_KM)
            )
            hour = {role: float(values[number]) for role, values in self.values.items()}
            settings = _air(
                hour, reports.codes[row], max(own, 0.01), max(self.clear, _LOWEST_CAP_KM), keys.fog
            )
            if has_sun and (time := times[row] or any_time):
                settings["sun.time"] = text_of(time)
            if _AEROSOL in settings and isinstance(tree.get("sun"), dict):
                settings["sun.haze_optical_depth"] = _FOG_DEPTH_KM * VISIBLE_DEPTH / settings[_VISIBILITY]
                settings["sun.angstrom_exponent"] = None
            self.rows.append(settings)
        keyed = [
            (self.skips.get(number), *(pair for pair in row.items() if pair[0].startswith("atmosphere.")))
            for number, row in enumerate(self.rows)
        ]
        firsts: dict[Any, int] = {}
        self.alike = [firsts.setdefault(key, number) for number, key in enumerate(keyed)]

    def _share(self, holds: Any) -> str:
        count = int(np.sum(holds))
        return f"{count:,} of {len(self.rows):,} hours ({100 * count / len(self.rows):.3g} %)"

    def doubts(self) -> Iterator[str]:
        for cause, count in Counter(self.skips.values()).items():
            yield f"{self._share(count)} will be skipped, as {cause.replace(' for this hour', '')}"
        if self.are_capped.any():
            mend = "" if self._keys.above_cap_km else "; clearer air may lose more, so set above_cap_km"
            yield (
                f"{self._share(self.are_capped)} sit at the sensor's "
                f"cap{f' of {self.cap:.3g} km' if self.cap < math.inf else ''}, "
                f"and are taken as {self.clear:.3g} km{mend}"
            )
        elif self._keys.above_cap_km:
            yield "no cap of its visibility was found, so above_cap_km has no effect; state cap_km"
        if (self.seen == 0).any():
            yield f"a visibility of 0, in {self._share(self.seen == 0)}, is taken as {1e3 * _ZERO_KM:g} m"
        if (
            is_missing := ~(self.values.get("rain", np.full(1, np.nan)) >= 0) | np.zeros(len(self.rows), bool)
        ).any():
            yield f"rain is not recorded in {self._share(is_missing)}, which are taken as dry"
        for role, (key, *_) in _STEADY.items():
            name = key.partition(".")[2]
            if (lacking := sum(key not in row for row in self.rows)) and (
                role == "ozone" or lacking > 0.05 * len(self.rows)
            ):
                yield (
                    f"{role} is not recorded in {self._share(lacking)}, "
                    f"which take the {name} of {self._air.get(name, AtmosphereKeys.usual(name))}"
                )

    def assumptions(self) -> Iterator[tuple[str, int, dict[str, Any]]]:
        """Each with the commonest hour that it concerns, and other settings for that."""

        def commonest(holds: Any) -> int | None:
            found = Counter(
                first for number, first in enumerate(self.alike) if holds[number] and number not in self.skips
            )
            return found.most_common(1)[0][0] if found else None

        if (hour := commonest(self.are_capped)) is not None:
            other = self.cap if self.clear > 1.01 * self.cap else max(_CLEAR_KM, 2 * self.clear)
            text = (
                f"{self._share(self.are_capped)} at the sensor's cap are taken as {self.clear:.3g} km; "
                f"at {other:.3g} km"
            )
            yield (
                f"{text}, the loss in a usual one would change by",
                hour,
                {_VISIBILITY: min(other, 2 * _CLEAREST_KM)},
            )
        if (hour := commonest(lacks := [_OZONE not in row for row in self.rows])) is not None:
            assumed = self._air.get("ozone_ppb", AtmosphereKeys.usual("ozone_ppb"))
            if isinstance(assumed, float) or re.fullmatch(r"\d+\.?\d*", str(assumed)):
                text = f"ozone is taken as {float(assumed):g} ppb in {self._share(lacks)}; with 20 ppb more"
                yield f"{text}, the loss in a usual one would change by", hour, {_OZONE: float(assumed) + 20}


def table_of(keys: WeatherKeys, tree: Mapping[str, Any], files: Files, warnings: list[str]) -> Table:
    _check_air_is_free(section_of(tree, "atmosphere"))
    reports = read_reports(files.open(keys.file), options_of(keys), warnings)
    hours = _Hours(reports, keys, tree)
    warnings += hours.doubts()
    fogs, wet = (sum(bool(row.get(key)) for row in hours.rows) for key in (_AEROSOL, _RAIN))
    others = (
        f"; {counted(hours.extra_reports, 'further report')} within those hours left out"
        if hours.extra_reports
        else ""
    )
    files.summaries.append(
        f"{keys.file}: {reports.kind}, {counted(len(hours.rows), 'hour')} of "
        f"{len(set(hours.alike)):,} kinds, "
        f"{fogs:,} with fog or snow and {wet:,} with rain{others}"
    )
    if follows_time(tree):
        warnings.append("its clouds are not used, so the daylight is that of a clear sky but in fog and rain")
    assumed = list(hours.assumptions())
    labels = [
        text_of(time) if time else f"row {number + 1}"
        for number, time in zip(hours.numbers, hours.times, strict=True)
    ]
    return Table(
        rows=hours.rows + [hours.rows[hour] | changes for _, hour, changes in assumed],
        labels=labels if any(hours.times) else [number + 1 for number in hours.numbers],
        columns={"time_h": _hours_from_start(hours), "reported_visibility_km": hours.seen.tolist()},
        skips=hours.skips,
        alike=hours.alike,
        is_random=keys.every_h > 1,  # a sample of the record
        assumptions=tuple(
            Assumption(f"{keys.file}: {text}", hour, len(hours.rows) + number)
            for number, (text, hour, _) in enumerate(assumed)
        ),
        origin=reports.place,
    )


def _hours_from_start(hours: _Hours) -> list[float]:
    """A typical year has months of several years, and is counted by its rows."""
    if (first := hours.times[0]) and all(hours.times):
        elapsed = [(time - first).total_seconds() / 3600 for time in hours.times if time]
        if elapsed == sorted(elapsed) and max(np.diff([0, *elapsed])) < 365 * 24:
            return elapsed
    return list(map(float, hours.numbers))
