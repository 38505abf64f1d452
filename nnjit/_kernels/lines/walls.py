"""Cutting a triangulation along its lines, as `mesh/tables.py` describes.

Segment e has two banks. Bank 2 e runs from its start to its end and bank 2 e + 1 runs back, and each
has its own triangle on the left.
"""

from ..compiler.jit import Array, i64
from ..compiler.loops import loop
from ..mesh.tables import Tables, after, before, is_ghost
from ..numbers.access import put_row
from ..triangulation.state import join
from .constraints import find_edge, turn


@loop
def find_banks(
    first: int, last: int, tables: Tables, starts: Array, ends: Array, incident: Array, banks: Array
) -> int:
    """Fill in the half-facet of each bank."""
    for e in range(first, last):
        half_facet = find_edge(tables, incident, starts[e], ends[e])
        banks[2 * e] = half_facet
        banks[2 * e + 1] = tables.opposite[half_facet // 8, half_facet & 7]
    return 4 * (last - first)


@loop
def put_up_walls(first: int, last: int, tables: Tables, banks: Array, first_wall: int) -> int:
    """Make row first_wall + j the wall of bank j. A segment along the hull needs none."""
    for e in range(first, last):
        is_on_hull = is_ghost(tables, banks[2 * e] // 8) or is_ghost(tables, banks[2 * e + 1] // 8)
        for j in range(2 * e, 2 * e + 2):
            wall = first_wall + j
            s = banks[j] // 8
            join(tables, 8 * wall + 1, 8 * (first_wall + (j ^ 1)) + 2)
            if is_on_hull:
                put_row(tables.vertices, wall, (0, 0, 0))
                tables.opposite[wall, 0] = 8 * wall
            else:
                tables.vertices[wall, 0] = 0
                tables.vertices[wall, 1] = tables.vertices[s, before(banks[j] & 7)]
                tables.vertices[wall, 2] = tables.vertices[s, after(banks[j] & 7)]
                join(tables, 8 * wall, banks[j])
    return 4 * (last - first)


@loop
def split_sites(first: int, last: int, tables: Tables, banks: Array, first_site: int) -> int:
    """Give the start of bank j the new site first_site + j, in its sector and the ghosts on both sides."""
    for j in range(first, last):
        s = banks[j] // 8
        if is_ghost(tables, s):
            continue
        behind = tables.opposite[s, banks[j] & 7]
        tables.vertices[behind // 8, before(behind & 7)] = first_site + j
        corner = i64(after(banks[j] & 7))
        while True:
            tables.vertices[s, corner] = first_site + j
            if is_ghost(tables, s):
                break
            s, corner = turn(tables, s, corner)
    return 4 * (last - first)


@loop
def list_bank_sites(first: int, last: int, tables: Tables, banks: Array, sites: Array) -> int:
    """Set sites[j] to those at the start and the end of bank j, or to zeros if it is outside the hull."""
    for j in range(first, last):
        s = banks[j] // 8
        is_inside = not is_ghost(tables, s)
        sites[j, 0] = tables.vertices[s, after(banks[j] & 7)] * is_inside
        sites[j, 1] = tables.vertices[s, before(banks[j] & 7)] * is_inside
    return last - first
