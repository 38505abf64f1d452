"""What became of a job's targets and slices, and the warnings that this calls for."""

import dataclasses

import numpy as np

from .._base.arrays import Array
from .._base.errors import ranges, warn
from .._base.options import Options
from .._base.shapes import Shapes
from .._geometry.curve import bounding_box
from .._geometry.positions import Targets

_TARGETS_DESCRIBED = 2**20  # enough to guess a cause from
_LIMITING_OPTIONS = ("max_distance", "max_edge", "clip", "barriers")


@dataclasses.dataclass(frozen=True)
class Diagnostics:
    """Counts, which add up over the parts of a job."""

    placed: int = 0  # targets with a position
    inside: int = 0  # of those, the ones within the hull and near enough to a sample
    degenerate_slices: int = 0
    clipped: int = 0  # targets outside `clip`, which do not count as placed

    def __add__(self, other: "Diagnostics") -> "Diagnostics":
        return Diagnostics(
            self.placed + other.placed,
            self.inside + other.inside,
            self.degenerate_slices + other.degenerate_slices,
            self.clipped + other.clipped,
        )

    def warn_of_slices(self) -> None:
        """Warn of slices that had no result."""
        if count := self.degenerate_slices:
            warn(
                f"In {count:,} slice{'s' * (count > 1)} the samples are too few, or span no "
                "volume, once missing values are left out. Their results are NaN."
            )

    def warn(self, sample_box: Array, targets: Targets, options: Options) -> None:
        """Give all the warnings that the counts call for."""
        self.warn_of_slices()
        is_all_clipped = self.clipped and not self.placed
        if is_all_clipped or (self.placed and not self.inside and options.outside == "nan"):
            target_box = bounding_box(targets.take(0, min(targets.count, _TARGETS_DESCRIBED)))
            if is_all_clipped:
                warn_all_clipped(target_box, options.clip)
            else:
                warn_none_inside(sample_box, target_box, options)


def _likely_cause(sample_box: Array, target_box: Array, options: Options) -> str:
    def overlaps(box: Array) -> bool:
        return bool(np.all((box[0] <= sample_box[1]) & (box[1] >= sample_box[0])))

    d = sample_box.shape[1]
    if overlaps(target_box):
        limits = [name for name in _LIMITING_OPTIONS if getattr(options, name) is not None]
        also = "".join(f", and {name}" for name in limits)
        return f"Check the order of the axes{also}."
    may_be_degrees = np.abs(sample_box).max(axis=0).min() <= 90
    shifts = [sign * 360.0 * axis for axis in np.eye(d) for sign in (1, -1)]
    if may_be_degrees and any(overlaps(target_box + shift) for shift in shifts):
        return "Longitudes probably run 0 to 360 in one and -180 to 180 in the other."
    first_two_swapped = [1, 0, *range(2, d)] if d > 1 else [0]
    if overlaps(target_box[:, first_two_swapped]) or overlaps(target_box[:, ::-1]):
        return "The axes are probably swapped."
    return "Check for swapped axes, different units, or longitudes 0 to 360 against -180 to 180."


def warn_none_inside(sample_box: Array, target_box: Array, options: Options) -> None:
    """Warn that no target gets a value, and guess why from the two bounding boxes."""
    warn(
        "No target lies inside the samples' convex hull. "
        f"{_likely_cause(sample_box, target_box, options)} "
        f"Samples: {ranges(sample_box)}. Targets: {ranges(target_box)}."
    )


def warn_all_clipped(target_box: Array, clip: Shapes) -> None:
    """Warn that every target lies outside the polygons."""
    warn(
        "No target lies inside clip. Check its units, axes and coordinate system. "
        f"Polygons: {ranges(clip.vertices) if len(clip.vertices) else 'none'}. "
        f"Targets: {ranges(target_box[:, clip.axes])}."
    )
