"""The simplex that holds each target, as `Mesh.find_simplex` numbers it."""

from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array
from .._base.options import Options
from .._geometry.positions import Targets
from .._geometry.sample_mesh import SampleMesh
from .._kernels.location.status import AT_SITE, WITHIN_HULL
from .block import Block
from .map_blocks import map_blocks
from .natural import classify
from .search import nearest_sites


def find_simplices(mesh: SampleMesh, targets: Targets) -> Array:
    """Each target's simplex among the finite ones, or -1, in the targets' shape."""
    triangulation = mesh.triangulation
    numbers = triangulation.finite_numbers
    found = np.empty(targets.count, np.int32)
    if mesh.on_sphere:  # where a target at a site may be located far from it
        simplex_at_site = np.full(len(triangulation.tables.points), -1, np.int32)
        corners = triangulation.real_sites(triangulation.tables.vertices[triangulation.finite])
        simplex_at_site[corners] = np.arange(len(corners))[:, None]

    def visit(block: Block, target_numbers: Array) -> Iterator[None]:
        classify(block)
        inside = block.has_status(*WITHIN_HULL)
        simplices = numbers[block.hints]
        # A target on the hull may be located just beyond it.
        beyond = np.flatnonzero(inside & (simplices < 0))
        simplices[beyond] = numbers[triangulation.adjacent(block.hints[beyond])].max(axis=1)
        if mesh.on_sphere and len(at_site := block.having(AT_SITE)):
            sites = nearest_sites(block.moved(at_site, block.metric[at_site]), 1)[1]
            simplices[at_site] = simplex_at_site[sites[:, 0]]
        found[target_numbers] = np.where(inside, simplices, -1)
        yield

    map_blocks(mesh, targets, Options(), visit)
    return found.reshape(targets.shape)
