"""The simplex that holds each target, as `Mesh.find_simplex` numbers it."""

from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array
from .._base.options import Options
from .._geometry.positions import Targets
from .._geometry.sample_mesh import SampleMesh
from .._kernels.location.status import WITHIN_HULL
from .block import Block
from .map_blocks import map_blocks
from .natural import classify


def find_simplices(mesh: SampleMesh, targets: Targets) -> Array:
    """Each target's simplex among the finite ones, or -1, in the targets' shape."""
    triangulation = mesh.triangulation
    numbers = triangulation.finite_numbers
    found = np.empty(targets.count, np.int32)

    def visit(block: Block, target_numbers: Array) -> Iterator[None]:
        classify(block)
        inside = block.has_status(*WITHIN_HULL)
        simplices = numbers[block.hints]
        # A target on the hull may be located just beyond it.
        beyond = np.flatnonzero(inside & (simplices < 0))
        simplices[beyond] = numbers[triangulation.adjacent(block.hints[beyond])].max(axis=1)
        found[target_numbers] = np.where(inside, simplices, -1)
        yield

    map_blocks(mesh, targets, Options(), visit)
    return found.reshape(targets.shape)
