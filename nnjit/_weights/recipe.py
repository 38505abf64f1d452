"""What a method's file gives, and finding it by the method's name."""

import functools
import importlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

from .._base.options import Options
from .block import Block
from .chunk import WeightChunk
from .hermite import Blend


class Recipe(NamedTuple):
    """How a method's weights are made."""

    # The stage that weighs the targets within the hull, and if options.extrapolates those outside.
    weights: Callable[[Block, Options], Iterator[WeightChunk]]
    # The kind of weight that it starts from, if the sweep has a kernel for that.
    kind: int | None = None
    # For a method with a gradient: the kind of weight that has those weights' derivatives too.
    derivatives: int | None = None
    # For a smooth method: the kernel that reshapes those weights.
    blend: Blend | None = None


@functools.cache
def recipe_of(method: str) -> Recipe:
    """The RECIPE in methods/<method>.py. There is no default, so a name with no file fails."""
    recipe: Recipe = importlib.import_module(f"{__package__}.methods.{method}").RECIPE
    return recipe
