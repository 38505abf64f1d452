"""The axes of a regular grid, from a region and a spacing or a shape."""

import datetime
import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.memory import check_memory, check_result
from .._geometry.curve import bounding_box
from .._geometry.positions import as_numbers
from .._geometry.sample_mesh import with_positions
from .samples import Samples

_NODES_PER_SAMPLE = 4
_FEWEST_NODES = 10_000


def _per_axis(what: str, given: Any, names: tuple[Hashable, ...]) -> list[Any]:
    if isinstance(given, Mapping):
        given = [given[name] for name in names] if set(given) == set(names) else []
    listed = (
        list(given) if isinstance(given, list | tuple) or np.ndim(given) else [given] * len(names)
    )
    if len(listed) != len(names):
        raise ValueError(f"{what} needs one entry for each of {', '.join(map(str, names))}.")
    return listed


def _number(value: Any, what: str) -> float:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    array = as_numbers(np.datetime64(value) if isinstance(value, str) else value, what)[0]
    if array.ndim or not np.isfinite(array):
        raise ValueError(f"{what} must be finite numbers, not {value!r}.")
    return float(array)


def _limits(
    samples: Samples, names: tuple[Hashable, ...], region: Any
) -> list[tuple[float, float]]:
    if region is None:
        box = bounding_box(with_positions(samples.points))
        if not np.isfinite(box).all():
            raise ValueError("Too few samples: none has a position.")
        return [
            (box[0, samples.names.index(name)], box[1, samples.names.index(name)]) for name in names
        ]
    flat = _per_axis("region", region, names) if isinstance(region, Mapping) else list(region)
    ends = [
        _number(end, "The ends of region")
        for item in flat
        for end in (item if isinstance(item, list | tuple) or np.ndim(item) else [item])
    ]
    limits = list(zip(ends[::2], ends[1::2], strict=False))
    if len(ends) != 2 * len(names) or any(low > high for low, high in limits):
        raise ValueError(
            f"region must be a low and then a high end for each of {', '.join(map(str, names))}, "
            f"not {region!r}."
        )
    return limits


def _like_samples(nodes: Array, dtype: Any) -> Array:
    if dtype.kind not in "mM":
        return nodes
    since = np.round(nodes * 1e6).astype("timedelta64[us]")
    return since + np.datetime64(0, "us") if dtype.kind == "M" else since


def grid_axes(
    samples: Samples, names: tuple[Hashable, ...], spacing: Any, shape: Any, region: Any, lazy: bool
) -> dict[Hashable, Array]:
    """With a spacing, nodes start at the region's low end and do not pass its high end."""
    if (spacing is None) == (shape is None):
        raise ValueError("Give the grid either a spacing or a shape.")
    limits = _limits(samples, names, region)
    if shape is None:
        steps = [_number(step, "spacing") for step in _per_axis("spacing", spacing, names)]
        if min(steps) <= 0:
            raise ValueError(f"spacing must be above 0, not {spacing!r}.")
        counts = []
        ends = []
        for (low, high), step in zip(limits, steps, strict=True):
            slack = 8 * math.ulp(max(abs(low), abs(high))) + 1e-9 * step
            counts.append(int(min((high - low + slack) / step, 1e18)) + 1)
            end = low + (counts[-1] - 1) * step
            ends.append(high if abs(end - high) <= slack else end)
    else:
        counts = _per_axis("shape", shape, names)
        ends = [high for _, high in limits]
        if not all(isinstance(count, int | np.integer) and count > 0 for count in counts):
            raise ValueError(f"shape must be whole numbers above 0, not {shape!r}.")
    if not lazy:
        check_result(tuple(map(int, counts)), 4)
    check_memory(32.0 * sum(counts), "The grid's axes", "Check the spacing and its unit.")
    return {
        name: _like_samples(np.linspace(low, end, count), samples.ds[name].dtype)
        for name, (low, _), end, count in zip(names, limits, ends, counts, strict=True)
    }


def _round_down(step: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    exponent = math.floor(math.log10(step))
    return max(s for digit in (0.5, 1, 2, 5) if (s := float(f"{digit}e{exponent}")) <= step)


def spacing_from_density(samples: Samples, scaled: bool) -> list[float]:
    """About four nodes per sample: square cells on a map, and otherwise as many along each axis."""
    box = bounding_box(samples.points)
    spans = box[1] - box[0]
    nodes = max(_NODES_PER_SAMPLE * len(samples.points), _FEWEST_NODES)
    if not np.all(spans > 0):
        flat = samples.names[int(np.argmin(spans > 0))]
        raise ValueError(
            f"All samples have the same {flat!r}, so they span no volume. Leave it out of the "
            "positions."
        )
    is_map = len(spans) == 2 and not scaled and not any(samples.is_time)
    if is_map and spans.max() < 1000 * spans.min():
        return [_round_down(math.sqrt(spans.prod() / nodes))] * 2
    return [_round_down(span / nodes ** (1 / len(spans))) for span in spans]
