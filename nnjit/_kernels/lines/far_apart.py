"""Choosing samples that are so far apart that leaving out one does not matter to another."""

from ..compiler.jit import Array, kernel
from ..mesh.csr import Graph


@kernel
def choose_far_apart(
    graph: Graph, sites: Array, steps: int, shadows: Array, queue: Array, is_chosen: Array
) -> None:
    """Choose each of the sites in turn, unless one that is chosen is within so many steps.

    `shadows` starts as zeros. It counts how many steps further a chosen site reaches, plus one.
    """
    for j in range(len(sites)):
        is_chosen[j] = shadows[sites[j]] == 0
        if not is_chosen[j]:
            continue
        shadows[sites[j]] = steps + 1
        queue[0] = sites[j]
        found = 1
        done = 0
        while done < found:
            site = queue[done]
            done += 1
            for other in graph.indices[graph.indptr[site] : graph.indptr[site + 1]]:
                if shadows[other] < shadows[site] - 1:
                    shadows[other] = shadows[site] - 1
                    queue[found] = other
                    found += 1
