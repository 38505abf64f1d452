"""The star of a site, the edges between sites, and the rings of sites around a few."""

from ..compiler.jit import Array, Vector, helper, hot, kernel, u32, u64
from ..location.conflict_region import Region, add_neighbour
from ..mesh.csr import Graph
from ..mesh.tables import Tables, after, corner_of


@kernel
def find_incident(vertices: Array, incident: Array) -> None:
    """Set incident[site] to a simplex that has the site."""
    for s in range(len(vertices)):
        for i in range(vertices.shape[1]):
            incident[vertices[s, i]] = s


@hot
def _go_round(tables: Tables, region: Region, site: int, incident: int) -> tuple[int, int]:
    """`gather_star` in 2D, where the triangles at a site follow each other."""
    s = u32(incident)
    corner = u32(corner_of(tables, s, site))
    region.neighbours[0] = site
    region.slots[site] = found = 0
    count = 1
    while found + 2 < len(region.simplices):
        following = after(corner)
        other = tables.vertices[s, following]
        region.simplices[u64(found)] = s
        region.neighbours[u64(count)] = other
        region.slots[other] = count
        found += 1
        count += (other != 0) & (tables.vertices[s, corner] == site)  # and not one beyond a wall
        across = tables.opposite[s, following]
        s = u32(across // 8)
        corner = u32(after(across & 7))
        if s == incident:
            return found, count
    return 0, 0


@helper
def _flood(tables: Tables, region: Region, site: int, incident: int) -> tuple[int, int]:
    """`gather_star` in any dimension."""
    simplices = region.simplices
    marks = region.marks
    simplices[0] = incident
    marks[incident] = 1
    found = 1
    done = 0
    count = add_neighbour(region, site, 0)[1]
    while done < found and max(found, count) + len(tables.axes) + 2 < len(simplices):
        s = simplices[done]
        done += 1
        for i in range(len(tables.axes) + 1):
            other = tables.vertices[s, i]
            t = tables.opposite[s, i] // 8
            if other != site:
                if other:
                    count = add_neighbour(region, other, count)[1]
                if not marks[t]:
                    simplices[found] = t
                    marks[t] = 1
                    found += 1
    for j in range(found):
        marks[simplices[j]] = 0
    return (found, count) if done == found else (0, 0)


@hot
def _gather(
    tables: Tables, region: Region, site: int, incident: int, axes: Vector
) -> tuple[int, int]:
    if len(axes) == 2:
        return _go_round(tables, region, site, incident)
    return _flood(tables, region, site, incident)


@hot
def gather_star(tables: Tables, region: Region, site: int, incident: int) -> tuple[int, int]:
    """Fill region.simplices with those at a site, from one of them.

    region.neighbours gets the site and then its finite neighbours. Returns both counts, or (0, 0)
    if they do not fit.
    """
    return _gather(tables, region, site, incident, tables.axes)


@kernel
def find_star(tables: Tables, region: Region, site: int, incident: int) -> tuple[int, int]:
    """`gather_star`, from Python."""
    return gather_star(tables, region, site, incident)


@helper
def add_ring(graph: Graph, region: Region, first: int, count: int) -> int:
    """Add the sites joined to region.neighbours[first:count]. Returns the new count, or -1 if full."""
    for slot in range(first, count):
        site = region.neighbours[slot]
        if count + graph.indptr[site + 1] - graph.indptr[site] + 2 >= len(region.neighbours):
            return -1
        for e in range(graph.indptr[site], graph.indptr[site + 1]):
            count = add_neighbour(region, graph.indices[e], count)[1]
    return count


@kernel
def list_edges(
    tables: Tables, region: Region, incident: Array, first: int, last: int, graph: Graph
) -> int:
    """Fill in the graph's rows for sites first..last. Returns the first site that did not fit."""
    for site in range(first, last):
        used = graph.indptr[site]
        count = 1
        if incident[site] >= 0:
            count = gather_star(tables, region, site, incident[site])[1]
        if count == 0 or used + count > len(graph.indices):
            return site
        for j in range(1, count):
            graph.indices[used + j - 1] = region.neighbours[j]
        graph.indptr[site + 1] = used + count - 1
    return last
