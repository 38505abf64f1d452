"""The order in which a job's targets are taken, and how close together they then are."""

from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array, spread_over
from .._base.shapes import Shapes
from .._base.tuning import TUNING
from .._geometry.clip import unclipped
from .._geometry.curve import bounding_box, sorted_keys
from .._geometry.positions import AS_GIVEN, Targets
from .._geometry.sample_mesh import SampleMesh
from .._kernels.compiler.loops import Loop
from .._kernels.location.hints import approach
from .._kernels.mesh.coordinates import Span
from .._kernels.numbers.arithmetic import WIDTH

_SORTED_TOGETHER = 2**20
_CLIPPED_TOGETHER = 2**22
_ALL_BITS = -1  # the mask of keys that are plain numbers
_KEY_BITS = 33  # enough to tell targets apart in a small part of their box
_TRIED = 63
_FEW = 256  # so few targets are not worth sorting
_TOO_FEW_FOR_PACKETS = 2**14  # to repay the trial
# Packets pay if their targets spread over less than so many radii of the circles around them. Along
# the curve they must be closer than along a row, where one packet is much like the next.
_SPREAD_IN_ROWS = 2.2
_SPREAD_ON_CURVE = 0.7


def _is_scattered(targets: Targets) -> bool:
    """Whether most steps from one target to the next are a fair part of their extent."""
    if targets.count < _FEW:
        return False
    chosen = spread_over(targets.count - 1, _TRIED)
    points = targets.pick(chosen)
    box = bounding_box(points)
    with np.errstate(over="ignore"):
        steps = np.abs(targets.pick(chosen + 1) - points).sum(axis=1)
        return bool(np.count_nonzero(steps > (box[1] - box[0]).sum() / 16) > _TRIED // 2)


def _parts(count: int, size: int) -> Iterator[range]:
    return (range(start, min(start + size, count)) for start in range(0, count, size))


def _along_curve(targets: Targets, numbers: range, threads: int) -> Span:
    # The few targets beyond a sample's box count as at its edge.
    box = bounding_box(targets.pick(numbers.start + spread_over(len(numbers), 1024)))
    bits = min(_KEY_BITS // targets.d, 22)
    keys = sorted_keys(targets.coordinates, numbers, box, bits, threads)
    return Span(numbers.start, keys, (1 << len(numbers).bit_length()) - 1)


def spans(targets: Targets, clip: Shapes | None, threads: int) -> Iterator[tuple[Span, int]]:
    """The targets in spans, each with its length. Those outside `clip` are in none.

    They are sorted along the curve if that helps.
    """
    # In 3D a grid's planes outgrow the cache, and sorting costs little beside the weights.
    always_sort = targets.d > 2 and targets.count > TUNING[targets.d].strip
    is_sorted = always_sort or _is_scattered(targets)
    if not is_sorted and clip is None:
        yield AS_GIVEN, targets.count
        return
    for numbers in _parts(targets.count, _SORTED_TOGETHER if is_sorted else _CLIPPED_TOGETHER):
        is_kept = None if clip is None else unclipped(clip, targets, numbers, threads)
        if is_kept is None or is_kept.all():
            as_given = AS_GIVEN._replace(start=numbers.start)
            yield _along_curve(targets, numbers, threads) if is_sorted else as_given, len(numbers)
        elif is_kept.any():
            if is_sorted:
                span = _along_curve(targets, numbers, threads)
                span = span._replace(keys=span.keys[is_kept[span.keys & span.mask]])
            else:
                span = Span(numbers.start, np.flatnonzero(is_kept), _ALL_BITS)
            yield span, len(span.keys)


def numbers_in(span: Span, places: Array) -> Array:
    """The numbers of the targets that are taken from a span in these places."""
    return np.asarray(span.start + (span.keys[places] & span.mask if len(span.keys) else places))


def share_regions(mesh: SampleMesh, targets: Targets, span: Span, count: int) -> bool:
    """In 2D, whether consecutive targets have much the same conflict regions, as a sample shows."""
    triangulation = mesh.triangulation
    if mesh.d != 2 or count < _TOO_FEW_FOR_PACKETS or triangulation.jump_index is None:
        return False
    places = spread_over(count - WIDTH, _TRIED)
    firsts, lasts = (
        mesh.transform.to_metric(targets.pick(numbers_in(span, at)))
        for at in (places, places + WIDTH - 1)
    )
    hints = triangulation.hints_for(firsts)
    Loop(approach, triangulation.tables, firsts, hints)(0, len(hints))
    spheres = triangulation.tables.circumspheres[hints]
    with np.errstate(all="ignore"):
        offsets = spheres[:, :-1] - firsts[:, : triangulation.cartesian_axes]
        inside = (offsets**2).sum(axis=1) < spheres[:, -1]
        spreads = (triangulation.chords(firsts, lasts) ** 2).sum(axis=1)
        most = _SPREAD_ON_CURVE if span.mask > 0 else _SPREAD_IN_ROWS
        close = inside & (spreads < most**2 * spheres[:, -1])
    return bool(2 * np.count_nonzero(close) > np.count_nonzero(inside))
