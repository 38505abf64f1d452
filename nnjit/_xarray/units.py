"""The units that positions come in, and converting between them."""

import math
import re
from collections.abc import Mapping
from typing import Any

# For each kind of quantity, each unit's size in the first, and its spellings without a plural s.
_UNITS = {
    "length": {
        1.0: "m meter metre",
        1000.0: "km kilometer kilometre",
        0.01: "cm centimeter centimetre",
        0.001: "mm millimeter millimetre",
        0.3048: "ft foot feet internationalfoot",
        1200 / 3937: "usft ftus ussurveyfoot ussurveyfeet surveyfoot",
        1609.344: "mi mile",
        1852.0: "nmi nauticalmile",
    },
    "angle": {
        1.0: "° deg degree dd arcdegree decimaldegree",
        180 / math.pi: "rad radian",
        180e-6 / math.pi: "urad microrad microradian",
    },
    "pressure": {
        1.0: "pa pascal",
        100.0: "hpa hectopascal mb mbar millibar",
        1000.0: "kpa kilopascal",
        1e4: "db dbar decibar",
        1e5: "bar",
    },
    "duration": {1.0: "s sec second", 60.0: "min minute", 3600.0: "h hr hour", 86400.0: "d day"},
}
_BY_SPELLING = {
    spelling: (kind, size)
    for kind, sizes in _UNITS.items()
    for size, spellings in sizes.items()
    for spelling in spellings.split()
}
_DEGREES_OF_SOMETHING = re.compile(
    r"(°|deg|degrees?)[ _]?([nsewt]|north|south|east|west|true|(in|from|clockwise) .*)"
)


def units_of(attrs: Mapping[Any, Any]) -> str:
    """The units in a variable's attributes, or "" if it has none."""
    text = str(attrs.get("units", "")).strip()
    return "" if text.lower() in ("1", "-", "none", "unknown", "dimensionless") else text


def _parse(units: str) -> tuple[str, float]:
    """The kind of quantity, and the unit's size. An unknown unit is a kind of its own."""
    text = units.lower()
    if _DEGREES_OF_SOMETHING.fullmatch(text):
        return "angle", 1.0
    text = re.sub(r"[\s_-]", "", text) if "since" not in text else text
    singular = text.removesuffix("s") if len(text) > 2 else text
    return _BY_SPELLING.get(text) or _BY_SPELLING.get(singular) or (singular, 1.0)


def kind_of(units: str) -> str:
    """Length, angle, pressure or duration, and for any other unit its own name."""
    return _parse(units)[0]


def conversion_factor(source: str, target: str) -> float | None:
    """What turns numbers in one unit into the other, or None. It is 1 if either is not stated."""
    if not source or not target:
        return 1.0
    source_kind, source_size = _parse(source)
    target_kind, target_size = _parse(target)
    return source_size / target_size if source_kind == target_kind else None


def degrees_per(units: str) -> float:
    """How many degrees an angle's unit is. Any other unit counts as a degree."""
    return conversion_factor(units, "degree") or 1.0
