"""What kind of quantity a variable is: one to average, an angle, or a class."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._base.options import Options
from .._fields.dtypes import is_categorical
from .containers import users_name
from .decoding import extremes, has_numbers, validity
from .units import degrees_per, kind_of, units_of

# A key of the encoding, for classes whose `flag_values` are not known before they are read.
CLASSES = "nnjit_classes"
_DIRECTION_STANDARD_NAME = re.compile(
    r"(?!tendency|\w*derivative)(\w+_(from|to)_direction(_\w+)?|direction_of_\w+|\w+_azimuth_angle"
    r"|platform_(course|orientation))"
)
_CALLED_A_DIRECTION = re.compile(
    r"direction(?!al)|heading|azimuth|bearing|aspect|course|(^|[\W_])(w|wind|wave)?(dir|drct)($|[\W_\d])",
    re.IGNORECASE,
)
_NINES = re.compile(r"-?9{3,}(\.9+|\.25)?")
_OTHER_NODATA = (-32768, -32767, 32767, -2147483648)
_SMALL_NODATA = (-9, -99)  # if they recur, and are the only values below 0
_FEW = 3
_HUGE = 1e19  # 1e20, 1e30, 1e35 and the largest floats are all in use


def is_class(variable: xr.Variable) -> bool:
    """Whether its values are codes, of which a target takes the nearest sample's."""
    if (
        is_categorical(variable.dtype)
        or "flag_masks" in variable.attrs
        or CLASSES in variable.encoding
    ):
        return True
    flags = np.ravel(variable.attrs.get("flag_values", []))
    if flags.dtype.kind not in "iuf" or not len(flags) or not has_numbers(variable):
        return bool(len(flags))
    # Flags that all lie outside the valid range only say why a measurement is missing.
    low, high = (np.ravel(variable.attrs.get("valid_range", [np.nan] * 2))[[0, -1]]).tolist()
    if not isinstance(low, str) and np.isnan(low):
        low, high = validity(variable)[:2]
    return isinstance(low, str) or bool(((flags >= low) & (flags <= high)).any())


def period_of(name: Hashable, variable: xr.Variable, circular: Any) -> float | bool | None:
    """The variable's period, False if it is said to be no angle, or None if nothing is said."""
    name = users_name(name)
    given = circular.get(name) if isinstance(circular, Mapping) else circular
    if given is not None or (isinstance(circular, Mapping) and name in circular):
        return given or False
    if _DIRECTION_STANDARD_NAME.fullmatch(str(variable.attrs.get("standard_name"))):
        return 360 / degrees_per(units_of(variable.attrs))
    return None


def options_for(name: Hashable, variable: xr.Variable, options: Options) -> Options:
    """The options that suit a variable, without any given derivatives."""
    if not is_class(variable):
        period = period_of(name, variable, options.circular)
        return options.replace(**dict.fromkeys(options.given_derivatives), circular=period or None)
    return options.with_method("nearest").replace(
        outside="project" if options.outside == "linear" else options.outside,
        duplicates="first" if options.duplicates == "mean" else options.duplicates,
        circular=None,
    )


def seems_a_direction(name: Hashable, variable: xr.Variable) -> bool:
    """Whether a variable is called a direction, and is in degrees or has numbers that could be."""
    called = f"{name} {variable.attrs.get('long_name', '')}"
    if not has_numbers(variable) or not _CALLED_A_DIRECTION.search(called):
        return False
    if units := units_of(variable.attrs):
        return kind_of(units) == "angle"
    least, greatest = (np.nan, np.nan) if variable.chunks else extremes(variable.values)
    return 0 <= least < 90 and 270 < greatest <= 360


def is_usual_nodata(value: float) -> bool:
    """Whether a number is one that files use for missing, such as -9999."""
    written = np.format_float_positional(value, 7, fractional=False, trim="-")
    return bool(_NINES.fullmatch(written)) or value in _OTHER_NODATA or _HUGE < abs(value) < np.inf


def likely_nodata(values: Array) -> float | None:
    """An extreme of the values that is a usual mark for missing, and lies far from the others."""
    least, greatest = extremes(values)
    if least in _SMALL_NODATA and np.count_nonzero(values == least) > _FEW:
        others = values[values > least]
        if len(others) > 10 * _FEW and others.min() >= 0:
            return least
    for end in (least, greatest):
        if is_usual_nodata(end):
            low, high = extremes(values[values != values.dtype.type(end)])
            gap = max(low - end, end - high)
            # Huge quantities exist, and so do counts that reach 999.
            wide = 1e6 * max(abs(low), abs(high)) if abs(end) > _HUGE else (high - low) / 10
            if gap > (max(wide, 1) if end < 0 else max(10 * wide, 1)):
                return end
    return None
