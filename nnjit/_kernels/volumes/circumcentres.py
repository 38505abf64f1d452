"""The circumcentre of every face of a simplex, in any dimension and any number type.

The simplex may have fewer dimensions than the space around it. A face is a bit set of corners, and
indexes a row of a table of points. Such a row holds:

    [:d]                              the point's offset from corner 0
    [BARYCENTRIC:BARYCENTRIC + n]     its barycentric coordinates, one for each of the n corners
    [VOLUME], [THINNESS]              for a circumcentre: its face's volume, and its length over that

The last two are for error estimates. A face's THINNESS times the VOLUME of the facet opposite one
of its corners is the face's length over that corner's height.
"""

from ..compiler.jit import Array, Number, helper, hot
from ..limits import MAX_CORNERS, MAX_DIMENSION, SUBSETS
from ..numbers.access import scratch
from ..numbers.arithmetic import magnitude, max_or_nan, number, sqrt, trailing_zeros

BARYCENTRIC = MAX_DIMENSION
VOLUME = MAX_DIMENSION + MAX_CORNERS
THINNESS = VOLUME + 1
COLUMNS = THINNESS + 1


@hot
def _row_dot(table: Array, i: int, heights: Array, face: int, d: int) -> Number:
    """The scalar product of table[i] and heights[face]."""
    total = table[i, 0] * heights[face, 0]
    for k in range(1, d):
        total += table[i, k] * heights[face, k]
    return total


@hot
def _step(
    table: Array, to: int, start: int, heights: Array, face: int, t: Number, d: int, n: int
) -> None:
    """table[to] = table[start] + t * heights[face]."""
    for k in range(d):
        table[to, k] = table[start, k] + t * heights[face, k]
    for k in range(BARYCENTRIC, BARYCENTRIC + n):
        table[to, k] = table[start, k] + t * heights[face, k]


@helper
def face_circumcentres(
    corners: Array, n: int, d: int, x: Array, centres: Array, projections: Array | None
) -> tuple[Number, Number]:
    """Fill `centres` for the simplex corners[:n, :d], and `projections` with x[0] on each face.

    Returns the simplex's volume and a condition number.

    Each face is a smaller face, its base, and one more corner, its apex. Its height is the vector
    from the base straight to the apex, found by Gram-Schmidt. Its circumcentre is a step along
    that height from the base's, and so is the projection.
    """
    zero = number(0, corners[0, 0])
    one = number(1, corners[0, 0])
    heights = scratch(zero, SUBSETS, COLUMNS)
    inverse = scratch(zero, SUBSETS)  # 1 / squared height
    volumes = scratch(magnitude(zero), SUBSETS)
    lengths = scratch(magnitude(zero), SUBSETS)  # of the longest edge from the first corner
    aspects = scratch(magnitude(zero), SUBSETS)  # the product of edge / height over its steps
    thinness = scratch(magnitude(zero), SUBSETS)  # the largest `inverse` in the face or within it
    offset = scratch(zero, 1, MAX_DIMENSION)
    squared_volume = one
    condition = magnitude(one)
    for apex in range(n):
        alone = 1 << apex
        volumes[alone] = aspects[alone] = magnitude(one)
        centres[alone, VOLUME] = one
        for k in range(d):
            centres[alone, k] = corners[apex, k] - corners[0, k]
        for i in range(n):
            centres[alone, BARYCENTRIC + i] = one if i == apex else zero
        if projections is not None:
            for k in range(d):
                projections[alone, k] = centres[alone, k]
            for k in range(BARYCENTRIC, BARYCENTRIC + n):
                projections[alone, k] = centres[alone, k]
        for base in range(1, alone):
            face = base | alone
            first = trailing_zeros(base)  # the base's first and last corners
            last = apex - 1
            while not (base >> last) & 1:
                last -= 1
            sibling = face ^ (1 << last)
            if first == last:  # the face is an edge
                for k in range(d):
                    heights[face, k] = corners[apex, k] - corners[first, k]
                for i in range(n):
                    coordinate = one if i == apex else -one if i == first else zero
                    heights[face, BARYCENTRIC + i] = coordinate
            else:
                t = -_row_dot(heights, sibling, heights, base, d) * inverse[base]
                _step(heights, face, sibling, heights, base, t, d, n)
            squared_height = _row_dot(heights, face, heights, face, d)
            inverse[face] = 1 / squared_height
            power = squared_edge = zero  # of the apex, with respect to the base's circumsphere
            for k in range(d):
                edge = corners[apex, k] - corners[first, k]
                power += edge * (centres[alone, k] + centres[1 << first, k] - 2 * centres[base, k])
                squared_edge += edge * edge
            _step(centres, face, base, heights, face, power * inverse[face] / 2, d, n)
            thinness[face] = magnitude(inverse[face])
            aspect = sqrt(magnitude(squared_edge) * thinness[face])
            aspects[face] = aspects[base] * aspect
            # One small height spoils the next, but ordinary ones need not be charged for that.
            condition = max_or_nan(condition, max_or_nan(aspect, aspects[face] / 100))
            volumes[face] = volumes[base] * sqrt(magnitude(squared_height))
            centres[face, VOLUME] = number(volumes[face], zero)
            centres[face, THINNESS] = zero
            lengths[face] = sqrt(magnitude(squared_edge))
            if first != last:
                within = max_or_nan(thinness[base], thinness[sibling])
                thinness[face] = max_or_nan(thinness[face], within)
                lengths[face] = max_or_nan(lengths[face], lengths[base])
                centres[face, THINNESS] = number(lengths[face] / volumes[face], zero)
            if face == 2 * alone - 1:  # all the corners so far
                squared_volume *= squared_height / (apex * apex)
            if projections is not None:
                for k in range(d):
                    offset[0, k] = x[0, k] - corners[0, k] - projections[base, k]
                t = _row_dot(offset, 0, heights, face, d) * inverse[face]
                _step(projections, face, base, heights, face, t, d, n)
    if projections is not None:
        # A projection's barycentric coordinates err by its position's error over the heights.
        size = magnitude(zero)
        for k in range(d):
            size += magnitude(x[0, k]) + magnitude(corners[0, k])
        if n > 1:
            condition = max_or_nan(condition, size * sqrt(thinness[(1 << n) - 1]))
    return sqrt(squared_volume), condition
