"""Times as positions: NumPy's of any year, and cftime's of any calendar."""

import datetime
import re
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._geometry.positions import as_numbers, cftime_epoch, first_cftime

_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "julian")
_DATE = re.compile(r"(-?\d+)(?:-(\d\d?))?(?:-(\d\d?))?(?:[T ](\d\d?)(?::(\d\d))?(?::(\d\d))?)?")


def time_example(values: Array) -> Any:
    """Something that shows what type of time the values are: a cftime date, or a NumPy scalar."""
    if (date := first_cftime(values)) is not None:
        return date
    return np.timedelta64(0, "s") if values.dtype.kind == "m" else np.datetime64(0, "s")


def calendar_of(example: Any) -> str:
    """The name of a time's calendar. The real ones can be compared, and count as one."""
    calendar = getattr(example, "calendar", "standard")
    return "standard" if calendar in _REAL_CALENDARS else str(calendar)


def _cftime_date(given: Any, example: Any) -> Any:
    """A date that is written, or is of another type, in the example's calendar."""
    match = _DATE.match(str(given))
    if match is None:
        raise ValueError(f"{given!r} is not a date such as 2020-01-31T12:00.")
    defaults = {"year": 0, "month": 1, "day": 1, "hour": 0, "minute": 0, "second": 0}
    fields = {
        k: int(n or usual) for (k, usual), n in zip(defaults.items(), match.groups(), strict=True)
    }
    return example.replace(**fields, microsecond=0)


def as_times(given: Array, example: Any) -> Array:
    """Targets for a position that has times like the example. Text is read in its calendar."""
    own = first_cftime(given)
    if own is not None:
        if calendar_of(own) != calendar_of(example):
            raise ValueError(
                f"The targets' calendar is {own.calendar}, and the samples' is "
                f"{calendar_of(example)}. Use convert_calendar on one of them."
            )
        return given
    written = given.dtype.kind in "SU"
    if hasattr(example, "calendar") and (written or calendar_of(example) != "standard"):
        if given.dtype.kind in "iuf":
            return given
        text = given.astype(str)
        return np.array([_cftime_date(t, example) for t in text.flat], object).reshape(given.shape)
    if written or given.dtype.kind == "O":
        # Nanoseconds span only the years 1678 to 2261, and wrap around beyond those.
        times = given.astype("datetime64[us]")
        fits = np.all(np.abs(times - np.datetime64(0, "s")) < np.timedelta64(290 * 365, "D"))
        return given.astype("datetime64[ns]") if fits else times
    return given


def from_seconds(seconds: Array, example: Any) -> Array:
    """Times like the example, from seconds since 1970."""
    if hasattr(example, "calendar"):
        epoch = cftime_epoch(example)
        return np.array([epoch + datetime.timedelta(seconds=s) for s in seconds.tolist()], object)
    since = np.round(seconds * 1e6).astype("timedelta64[us]")
    return since + np.datetime64(0, "us") if isinstance(example, np.datetime64) else since


def duration_in_seconds(given: Any, what: str) -> float:
    """From text such as "10D" or "30min", a timedelta, or a number of seconds."""
    if isinstance(given, str):
        import pandas as pd

        if re.search(r"[MQY][SE]?$", given.strip()):
            raise ValueError(
                f"{what} must be a fixed duration such as 30D, and months and years vary. For "
                "steps of a month, pass a variable such as time.dt.month as by."
            )
        try:
            given = pd.Timedelta(re.sub(r"(?<=\d)d$", "D", given.strip()))
        except ValueError:
            raise ValueError(
                f"{what} must be a duration such as 10D, 1h or 30min, not {given!r}."
            ) from None
    if isinstance(given, datetime.timedelta):
        return given.total_seconds()
    return float(as_numbers(given, what)[0])
