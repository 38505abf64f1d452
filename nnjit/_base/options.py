"""Every option, defined and checked once for all entry points."""

import dataclasses
import math
import numbers
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._kernels.limits import CUBIC_RINGS, MAX_ORDER
from .errors import UnknownNameError, listed
from .methods import METHOD_OPTIONS, METHODS, Method, methods_where
from .shapes import LINE_OPTIONS, SHAPE_OPTIONS, Lines, read_shapes

OUTSIDE_RULES = ("nan", "nearest", "project", "linear", "raise")
DUPLICATES_RULES = ("mean", "first", "last", "min", "max", "raise")
# The options that give derivatives at the samples, and how many axes those add to the values.
DERIVATIVE_OPTIONS = {"gradients": 1, "hessians": 2}
REDUCTIONS = ("mean", "median", "min", "max")  # of thinning


def _check_choice(name: str, value: Any, valid: Collection[str]) -> None:
    if not isinstance(value, str) or value not in valid:
        raise ValueError(f"Unknown {name}={value!r}. Choose from: {', '.join(valid)}.")


def check_number(
    name: str, value: Any, least: int, whole: bool = False, strict: bool = False
) -> None:
    """Raise unless an option is a number of at least `least`, or above it if that is `strict`."""
    kind = numbers.Integral if whole else numbers.Real
    fits = isinstance(value, kind) and not isinstance(value, bool)
    if not (fits and (float(value) > least if strict else float(value) >= least)):
        bound = f"above {least}" if strict else f"of at least {least}"
        raise ValueError(
            f"{name} must be a {'whole ' if whole else ''}number {bound}, not {value!r}."
        )


def check_flag(name: str, value: Any) -> None:
    """Raise unless the value is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}.")


class Running(NamedTuple):
    """The options `threads` and `progress`, which change no result."""

    threads: int | None = 1
    progress: bool | None = False


QUIETLY = Running()  # on the calling thread alone, as a task must that has others beside it


@dataclasses.dataclass(frozen=True, eq=False)
class Options:
    """`option_docs` describes them. `scale` and derivatives are checked where shapes are known."""

    method: str = "sibson"
    outside: str = "nan"
    fill_value: Any = math.nan
    duplicates: str = "mean"
    skipna: bool | str = True
    scale: Any = None
    sphere: bool = False
    max_distance: float | None = None
    order: int = 1
    gradients: Any = None
    power: float | None = None
    radius: float | None = None
    k: int | None = None
    threads: int | None = None
    progress: bool | None = None
    circular: Any = None
    max_edge: float | None = None
    clip: Any = None  # these three become Shapes, from whatever is given
    breaklines: Any = None
    barriers: Any = None
    hessians: Any = None
    combine: bool = True  # which only `Mesh.weights` offers

    def __post_init__(self) -> None:
        _check_choice("method", self.method, METHODS)
        _check_choice("outside", self.outside, OUTSIDE_RULES)
        _check_choice("duplicates", self.duplicates, DUPLICATES_RULES)
        if not isinstance(self.skipna, bool | np.bool_) and not self.masks_missing:
            raise ValueError(f"skipna must be True or False, or 'mask', not {self.skipna!r}.")
        for name in ("sphere", "combine"):
            check_flag(name, getattr(self, name))
        if self.progress is not None:
            check_flag("progress", self.progress)
        check_number("order", self.order, 1, whole=True)
        for name in ("max_distance", "max_edge", "power", "radius", "k", "threads"):
            if (value := getattr(self, name)) is not None:
                whole = name in ("k", "threads")
                check_number(name, value, int(whole), whole, strict=name == "radius")
        periods = self.circular.values() if isinstance(self.circular, Mapping) else [self.circular]
        for period in periods:
            if period is not None and period is not False:
                check_number("circular", period, 0, strict=True)
                if math.isinf(period):
                    raise ValueError("circular must be a finite period, such as 360.")
        if np.ndim(self.fill_value):
            raise ValueError(f"fill_value must be a single value, not {self.fill_value!r}.")
        if self.order > MAX_ORDER:
            raise ValueError(f"order can be at most {MAX_ORDER}, not {self.order}.")
        for name in METHOD_OPTIONS:
            if name not in self.properties.own_options:
                self._refuse_if_given(name)
        if isinstance(self.gradients, str) and self.gradients != "limited":
            raise ValueError(f"gradients must be numbers or 'limited', not {self.gradients!r}.")
        if isinstance(self.hessians, str):
            raise ValueError(
                f"hessians must be numbers, not {self.hessians!r}. gradients='limited' limits them too."
            )
        for name in SHAPE_OPTIONS:
            if (given := getattr(self, name)) is not None:
                shapes = read_shapes(given, name)
                is_no_line = name in LINE_OPTIONS and not len(shapes.vertices)
                object.__setattr__(self, name, None if is_no_line else shapes)
        if self.lines:
            self._check_lines()

    def _check_lines(self) -> None:
        if not self.properties.takes_lines or self.order > 1:
            surface = f"order={self.order}" if self.order > 1 else f"method={self.method!r}"
            others = listed(methods_where(lambda method: method.takes_lines), "or")
            raise ValueError(
                f"{self._line_names} are not offered with {surface}. Use {others}, with order=1."
            )
        if self.barriers is not None and self.extrapolates:
            raise ValueError(
                f"barriers are not offered with outside={self.outside!r}, which could reach through "
                "them. Use outside='nearest'."
            )

    def _refuse_if_given(self, name: str) -> None:
        value = getattr(self, name)
        default = getattr(Options, name)
        if value is not None and (default is None or value != default):
            owners = methods_where(lambda method: name in method.own_options)
            where = f"method={owners[0]!r}" if len(owners) == 1 else listed(owners)
            raise ValueError(f"The option {name} belongs to {where}, not {self.method!r}.")

    @property
    def properties(self) -> Method:
        """The method's row in the table of methods."""
        return METHODS[self.method]

    @property
    def given_derivatives(self) -> dict[str, Any]:
        """Those of the DERIVATIVE_OPTIONS that hold numbers."""
        options = {name: getattr(self, name) for name in DERIVATIVE_OPTIONS}
        return {name: given for name, given in options.items() if not isinstance(given, str | None)}

    @property
    def limits_gradients(self) -> bool:
        """Whether they are estimated so that they cannot overshoot far."""
        return isinstance(self.gradients, str)

    @property
    def fits_cubics(self) -> bool:
        """Whether any derivatives are estimated in that way."""
        is_lacking = len(self.given_derivatives) < len(DERIVATIVE_OPTIONS)
        return self.properties.uses_hessians and is_lacking and not self.limits_gradients

    @property
    def rings_of_estimate(self) -> int:
        """How many rings of neighbours the derivatives at a site can draw on."""
        if self.fits_cubics:
            return CUBIC_RINGS
        if self.limits_gradients:
            return 2
        uses_gradients = self.properties.uses_gradients or self.outside == "linear"
        return int(uses_gradients and self.gradients is None)

    @property
    def running(self) -> Running:
        """How a mesh is to be built."""
        return Running(self.threads, self.progress)

    @property
    def lines(self) -> Lines | None:
        """The breaklines and the barriers, if there are any."""
        has_none = self.breaklines is None and self.barriers is None
        return None if has_none else Lines(self.breaklines, self.barriers)

    @property
    def _line_names(self) -> str:
        return listed(name for name in LINE_OPTIONS if getattr(self, name) is not None)

    @property
    def extrapolates(self) -> bool:
        """Whether a target outside the hull draws on the closest point of the hull."""
        return self.outside in ("project", "linear")

    @property
    def masks_missing(self) -> bool:
        """Whether a target whose nearest sample is missing has no value."""
        return isinstance(self.skipna, str) and self.skipna == "mask"

    @property
    def merges_by_value(self) -> bool:
        """Whether the values decide which of several duplicates counts."""
        return self.duplicates in ("min", "max")

    def replace(self, **changes: Any) -> "Options":
        """A copy with some options changed."""
        return dataclasses.replace(self, **changes)

    def with_method(self, method: str) -> "Options":
        """A copy for another method, with every method's own options at their defaults."""
        return self.replace(method=method, **{n: getattr(Options, n) for n in METHOD_OPTIONS})

    def check_space(self, d: int, sphere: bool) -> None:
        """Raise if the method or an option is not offered in this space."""
        where = "on the sphere" if sphere else f"in {d}D"
        if self.clip is not None and d < 2:
            raise ValueError("clip needs two horizontal positions, and there is only one.")
        if self.lines and (sphere or d != 2):
            remedy = "Project the positions first" if sphere else "Interpolate on two positions"
            raise ValueError(
                f"{self._line_names} are offered in the plane, not {where}. {remedy}, or use clip."
            )
        if not self.properties.is_offered(d, sphere):
            rest = ", ".join(methods_where(lambda method: method.is_offered(d, sphere)))
            raise ValueError(f"method={self.method!r} is not offered {where}. Choose from: {rest}.")
        if self.order > 1 and (sphere or d > 3):
            raise ValueError(
                f"order={self.order} is offered in 1D to 3D, not {where}. Use order=1."
            )

    def check_gradient(self, sphere: bool) -> None:
        """Raise if the surface has no gradient to give."""
        if not self.properties.has_gradient or self.order > 1:
            surface = f"order={self.order}" if self.order > 1 else f"method={self.method!r}"
            smooth = listed(methods_where(lambda method: method.has_gradient), "or")
            raise ValueError(
                f"The surface of {surface} has kinks or steps, so it has no gradient. Use {smooth}, "
                "with order=1."
            )
        if sphere:
            raise ValueError(
                "Gradients are not offered on the sphere. Project the positions first."
            )

    def check_fixed_merging(self) -> None:
        """Raise if the weights of duplicates would depend on their values."""
        if self.merges_by_value:
            raise ValueError(
                f"duplicates={self.duplicates!r} depends on the values, so it has no fixed weights."
            )

    def check_no_heights(self) -> None:
        """Raise if results draw on breaklines, and so are no weighted sum of the samples alone."""
        if self.breaklines is not None:
            raise ValueError(
                "With breaklines a result draws on their heights too, so there is no matrix of "
                "weights on the samples alone. Use interp, Interpolator or a regridder."
            )

    def check_fixed_weights(self) -> None:
        """Raise if the method's result is not a weighted sum of the values alone."""
        if self.properties.uses_gradients:
            raise ValueError(
                f"method={self.method!r} has no fixed weights, because it uses gradients as well "
                "as values. Use interp or Interpolator, or another method."
            )


OPTION_NAMES = tuple(field.name for field in dataclasses.fields(Options) if field.name != "combine")
LARGE_JOB_OPTIONS = ("chunks", "max_samples")  # of the accessor and the command line alone


def parse_options(given: Mapping[str, Any], valid: Collection[str] = OPTION_NAMES) -> Options:
    """Check the keywords that an entry point was given."""
    for name in given:
        if name not in valid:
            raise UnknownNameError(
                f"Unknown option {name!r}. The options here are: {', '.join(valid)}."
            )
    return Options(**{name: value for name, value in given.items() if name in OPTION_NAMES})
