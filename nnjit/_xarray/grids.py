"""The nodes of a regular grid, from a region and a spacing or a shape."""

import dataclasses
import datetime
import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._base.arrays import Array
from .._base.memory import check_memory, check_result
from .._geometry.cells import cell_indices
from .._geometry.curve import bounding_box
from .._geometry.positions import as_numbers
from .._geometry.sample_mesh import with_positions
from .decoding import extremes
from .sample_axes import longitude_range
from .samples import Samples
from .systems import MAPPING_NAME, Reprojection, System, axis_attrs, mapping_variable, parse_crs
from .targets import LabelledTargets, read_targets
from .times import as_times, duration_in_seconds, from_seconds

_NODES_PER_SAMPLE = 4
_FEWEST_NODES = 10_000


class GridAxis(NamedTuple):
    """One axis of a grid, before its nodes are chosen."""

    name: Hashable
    position: Hashable  # the samples' position that it stands for
    low: float  # the samples' extent along it
    high: float
    example: Any = None  # a `time_example`, if it is a time
    turn: float | None = None  # the full circle, if it is a longitude
    attrs: Mapping[str, Any] = {}


def _as_system(crs: Any) -> System:
    return System(crs.to_cf(), ("", ""))


def reprojection_to(samples: Samples, crs: Any) -> Reprojection:
    """From the samples' X and Y to a pyproj.CRS."""
    if samples.system is None:
        raise ValueError(
            "crs needs samples with an X and a Y in a known coordinate system. Give them one "
            "as a grid mapping, as rioxarray's write_crs does (--crs)."
        )
    system = _as_system(crs)
    system.check_holds(np.zeros((2, 2)))
    return Reprojection.between(samples.system, system)


def grid_axes(samples: Samples, crs: Any = None) -> list[GridAxis]:
    """The axes in the order that the positions were named. In a `crs`, X and Y become x and y."""
    axes = samples.axes
    points = with_positions(samples.main.all_points)
    if not len(points):
        raise ValueError("Too few samples: none has a position.")
    box = bounding_box(points) / axes.factors
    turns: list[float | None] = [None] * len(samples.names)
    if axes.longitude is not None:
        turns[axes.longitude] = axes.turn
        if axes.sphere:
            box[:, 0] = longitude_range(points[:, 0] / axes.factors[0], axes.turn)
    found = [
        GridAxis(name, name, float(box[0, k]), float(box[1, k]), axes.examples[k], turns[k])
        for k, name in enumerate(samples.names)
    ]
    if crs is not None:
        reprojection = reprojection_to(samples, crs)
        assert samples.system is not None
        assert axes.horizontal is not None
        samples.system.check_holds(box[:, axes.horizontal])
        own = (points[:, k] / axes.factors[k] for k in axes.horizontal)
        x, y = reprojection(*own)
        if np.isnan(x).all():
            raise ValueError(f"None of the samples has a place in {crs.name}.")
        turn = 360.0 if crs.is_geographic else None
        x_ends = longitude_range(x) if turn else extremes(x)
        kx, ky = axes.horizontal
        horizontal = _as_system(crs).crs
        found[kx] = GridAxis(
            "x", samples.names[kx], *x_ends, None, turn, axis_attrs(horizontal, "X")
        )
        found[ky] = GridAxis(
            "y", samples.names[ky], *extremes(y), None, None, axis_attrs(horizontal, "Y")
        )
        if len({axis.name for axis in found}) < len(found):
            raise ValueError("With crs the nodes are named x and y, so rename the other position.")
    return [found[samples.names.index(name)] for name in samples.given_names]


def _per_axis(what: str, given: Any, axes: list[GridAxis]) -> list[Any]:
    names = [axis.name for axis in axes]
    if isinstance(given, Mapping):
        given = [given[name] for name in names] if set(given) == set(names) else []
    several = isinstance(given, list | tuple) or np.ndim(given)
    listed = list(given) if several else [given] * len(names)
    if len(listed) != len(names):
        raise ValueError(f"{what} needs one entry for each of {', '.join(map(str, names))}.")
    return listed


def _number(value: Any, what: str) -> float:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    array = as_numbers(value, what)[0]
    if array.ndim or not np.isfinite(array):
        raise ValueError(f"{what} must be finite numbers, not {value!r}.")
    return float(array)


def _limits(axes: list[GridAxis], region: Any) -> list[tuple[float, float]]:
    if region is None:
        return [(axis.low, axis.high) for axis in axes]
    items = _per_axis("region", region, axes) if isinstance(region, Mapping) else list(region)
    ends = [
        end
        for item in items
        for end in (item if isinstance(item, list | tuple) or np.ndim(item) else [item])
    ]
    wrong = ValueError(
        "region must be a low and then a high end for each of "
        f"{', '.join(str(axis.name) for axis in axes)}, not {region!r}."
    )
    if len(ends) != 2 * len(axes):
        raise wrong
    limits = []
    for axis, *pair in zip(axes, ends[::2], ends[1::2], strict=True):
        if axis.example is not None:
            pair = [
                as_times(np.array(e), axis.example) if isinstance(e, str | np.datetime64) else e
                for e in pair
            ]
        low, high = (_number(end, "The ends of region") for end in pair)
        if low > high and axis.turn:  # eastwards across the date line, or across Greenwich
            high += axis.turn
        if low > high:
            raise wrong
        limits.append((low, high))
    return limits


def spacings(axes: list[GridAxis], spacing: Any) -> list[float]:
    """The spacing along each axis. A time's is in seconds."""
    steps = []
    for axis, given in zip(axes, _per_axis("spacing", spacing, axes), strict=True):
        if isinstance(given, str) and axis.example is not None:
            given = duration_in_seconds(given, "spacing")
        steps.append(_number(given, "spacing"))
    if min(steps) <= 0:
        raise ValueError(f"spacing must be above 0, not {spacing!r}.")
    return steps


class _Span(NamedTuple):
    """Nodes from `first` to `last`, in units of `unit`."""

    first: float
    last: float
    nodes: int
    unit: float = 1.0


def _spaced(low: float, high: float, step: float) -> _Span:
    """Nodes that start at the low end, and do not pass the high one."""
    slack = 8 * math.ulp(max(abs(low), abs(high))) + 1e-9 * step
    count = int(min((high - low + slack) / step, 1e18)) + 1
    end = low + (count - 1) * step
    return _Span(low, high if abs(end - high) <= slack else end, count)


def _aligned(low: float, high: float, step: float) -> _Span:
    """The centres of the cells that cover a range. Every job gets the same numbers for a node."""
    first = float(cell_indices(np.array(low), step))
    beyond = max(-float(cell_indices(np.array(-high), step)), first + 1)
    return _Span(first + 0.5, beyond - 0.5, int(min(beyond - first, 1e18)), step)


def _spans(axes: list[GridAxis], region: Any, spacing: Any, shape: Any, align: bool) -> list[_Span]:
    if (spacing is None) == (shape is None):
        raise ValueError("Give the grid either a spacing or a shape.")
    limits = _limits(axes, region)
    if shape is None:
        span = _aligned if align else _spaced
        steps = spacings(axes, spacing)
        return [span(low, high, step) for (low, high), step in zip(limits, steps, strict=True)]
    if align:
        raise ValueError(
            "align puts cell edges on multiples of a spacing, so give one, and no shape."
        )
    counts = _per_axis("shape", shape, axes)
    if not all(isinstance(count, int | np.integer) and count > 0 for count in counts):
        raise ValueError(f"shape must be whole numbers above 0, not {shape!r}.")
    return [_Span(low, high, int(n)) for (low, high), n in zip(limits, counts, strict=True)]


def grid_targets(
    samples: Samples, spacing: Any, shape: Any, region: Any, crs: Any, align: bool, lazy: bool
) -> LabelledTargets:
    """The nodes that `Accessor.grid` describes."""
    crs = None if crs is None else parse_crs(crs)
    axes = grid_axes(samples, crs)
    spans = _spans(axes, region, spacing, shape, align)
    counts = tuple(span.nodes for span in spans)
    if not lazy:
        check_result(counts, 4)
    check_memory(32.0 * sum(counts), "The grid's axes", "Check the spacing and its unit.")
    nodes: dict[Hashable, Array] = {}
    for axis, span in zip(axes, spans, strict=True):
        numbers = np.linspace(span.first, span.last, span.nodes) * span.unit
        nodes[axis.name] = numbers if axis.example is None else from_seconds(numbers, axis.example)
    if crs is None:
        return read_targets(samples, nodes)
    coords = {axis.name: xr.Variable((axis.name,), nodes[axis.name], axis.attrs) for axis in axes}
    grid = xr.Dataset(coords={**coords, MAPPING_NAME: mapping_variable(crs)})
    targets = read_targets(samples, {axis.position: grid[axis.name] for axis in axes}, grid)
    return dataclasses.replace(targets, own_system=True)


def _round_down(step: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    exponent = math.floor(math.log10(step))
    return max(s for digit in (0.5, 1, 2, 5) if (s := float(f"{digit}e{exponent}")) <= step)


def spacing_from_density(samples: Samples, crs: Any = None) -> list[float]:
    """About four nodes per sample: square cells on a map, and otherwise as many along each axis."""
    axes = grid_axes(samples, None if crs is None else parse_crs(crs))
    spans = np.array([axis.high - axis.low for axis in axes])
    nodes = max(_NODES_PER_SAMPLE * samples.most_in_step, _FEWEST_NODES)
    if not np.all(spans > 0):
        flat = axes[int(np.argmin(spans > 0))].name
        raise ValueError(
            f"All samples have the same {flat!r}, so they span no volume. Leave it out of the "
            "positions."
        )
    is_map = len(spans) == 2 and samples.options.scale is None and not any(samples.axes.is_time)
    if is_map and spans.max() < 1000 * spans.min():
        return [_round_down(math.sqrt(spans.prod() / nodes))] * 2
    return [_round_down(span / nodes ** (1 / len(spans))) for span in spans]
