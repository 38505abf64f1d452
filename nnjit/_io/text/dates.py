"""Dates as people write them."""

import contextlib
import re
from collections.abc import Sequence

import numpy as np

from ..._base.arrays import Array
from .cells import is_missing

ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([T ].*)?")
_MONTHS = (
    "january february march april may june july august september october november december"
).split()
_YEAR = r"(?P<year>\d{4}|\d\d)"
_NAMED = r"(?P<month>[a-z]{3,9})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_TIME = (
    r"(?:(?:,?\s+|T|:)(?P<hour>\d\d?):(?P<rest>\d\d(?::\d\d(?:\.\d+)?)?)\s*(?P<half>[ap])?(?:\.?m\.?)?"
    r"\s*(?P<zone>Z|UTC|GMT|[+-]\d\d:?\d\d)?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
# In the last, the day and the month may be in either order. With points, the day is always first.
_FORMS = [
    re.compile(_WEEKDAY + date + _TIME, re.IGNORECASE)
    for date in (
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        rf"(?P<year>\d{{4}})[-/ ]{_NAMED}[-/ ]{_DAY}",
        rf"{_DAY}[-/. ]*{_NAMED}[-/, ]*{_YEAR}",
        rf"{_NAMED}[-/ ]{_DAY}[-/, ]+{_YEAR}",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
        r"(?P<day>\d\d)\.(?P<month>\d\d)\.(?P<year>\d\d)",
        rf"(?P<first>\d\d?)(?:/|-(?=\d\d?-\d{{4}}))(?P<second>\d\d?)[/-]{_YEAR}",
    )
]
_CENTURY_PIVOT = 69  # as in POSIX: 68 is 2068, and 69 is 1969


class AmbiguousDatesError(ValueError):
    """Both orders of day and month give dates, and not the same ones."""


def _month_number(month: str) -> int:
    if month.isdigit():
        return int(month)
    return next((i for i, name in enumerate(_MONTHS, 1) if name.startswith(month.lower())), 0)


def _as_iso(cell: str, day_first: bool) -> str:
    """A date in ISO's spelling. Raises ValueError if the cell has the form of none."""
    if ISO_DATE.fullmatch(cell) and not cell.lower().endswith(("m", "utc", "gmt")):
        return cell
    match = next(filter(None, (form.fullmatch(cell) for form in _FORMS)), None)
    if match is None:
        raise ValueError(cell)
    parts = match.groupdict()
    if "first" in parts:
        order = ("day", "month") if day_first else ("month", "day")
        parts |= zip(order, (parts["first"], parts["second"]), strict=True)
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 1900 if year >= _CENTURY_PIVOT else 2000
    hour = int(parts["hour"] or 0)
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"].lower() == "p")
    zone = parts["zone"] if parts["zone"] and parts["zone"][0] in "+-" else ""
    date = f"{year:04}-{_month_number(parts['month']):02}-{int(parts['day']):02}"
    return f"{date}T{hour:02}:{parts['rest'] or '00'}{zone}"


def parse_dates(cells: Sequence[str], only_iso: bool) -> Array | None:
    """The cells as times in UTC, or None unless all that are filled are dates."""
    import pandas as pd

    codes, distinct = pd.factorize(np.array([cell.strip() for cell in cells], object))
    filled = [cell for cell in distinct if not is_missing(cell)]
    if not filled or (only_iso and not all(map(ISO_DATE.fullmatch, filled))):
        return None
    is_open = any(map(_FORMS[-1].fullmatch, filled[:100]))
    readings = []
    for day_first in (True, False) if is_open or len(filled) > 100 else (True,):
        with contextlib.suppress(ValueError):
            iso = [None if is_missing(cell) else _as_iso(cell, day_first) for cell in distinct]
            times = pd.to_datetime(pd.Series(iso, dtype=object), format="ISO8601", utc=True)
            readings.append(np.array(times.dt.tz_localize(None)))
    if len(readings) == 2 and not np.array_equal(readings[0], readings[1], equal_nan=True):
        example = distinct[np.argmax((readings[0] != readings[1]) & ~np.isnat(readings[0]))]
        raise AmbiguousDatesError(f"{example!r} could have its day or its month first")
    return readings[0][codes] if readings else None
