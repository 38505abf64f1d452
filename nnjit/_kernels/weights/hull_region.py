"""The conflict region of a point on the hull, within the flat face of the hull that holds it.

The region is a list of faces in Region.hull_faces, each a row of n ascending sites. It starts as
hull facets, with n = d. Where the point lies on the region's boundary, as on the edge of a box,
that part of the boundary becomes the region, with n one less. The point is y[0], in any number type.
"""

from ..compiler.jit import Array, Number, helper
from ..limits import MAX_CORNERS, MAX_DIMENSION, SUBSETS
from ..location.conflict_region import Region
from ..mesh.tables import Tables, corner_of, side
from ..numbers.access import row, scratch
from ..numbers.arithmetic import magnitude, number, roundoff
from ..volumes.circumcentres import BARYCENTRIC, COLUMNS, THINNESS, face_circumcentres
from .closest_point import hull_facet, load_corners

REGION_FULL = -1
CONDITION = THINNESS  # the column of a projection that holds its condition number
_HOLDS_POINT = MAX_DIMENSION  # the column of a boundary face that says whether y is in its flat
_CLOSE = 10**10  # within 1 / _CLOSE**2 of a face, relatively, counts as on it


@helper
def project_onto_face(
    points: Array, sites: Array, n: int, y: Array, projection: Array
) -> tuple[Number, Number, Number]:
    """Set projection[0] to y[0] projected onto the flat of the face sites[:n].

    Returns the power of y with respect to the face's circumsphere, its error estimate, and a
    squared length to compare them with.
    """
    d = points.shape[1]
    like = y[0, 0]
    whole = (1 << n) - 1
    corners = scratch(like, MAX_CORNERS, MAX_DIMENSION)
    centres = scratch(like, SUBSETS, COLUMNS)
    projections = scratch(like, SUBSETS, COLUMNS)
    load_corners(points, sites, n, corners, like)
    condition = face_circumcentres(corners, n, d, y, centres, projections)[1]
    power = number(0, like)
    distance = radius = from_origin = magnitude(power)
    for k in range(d):
        offset = y[0, k] - corners[0, k]
        power += offset * (offset - 2 * centres[whole, k])
        distance += magnitude(offset)
        radius += magnitude(centres[whole, k])
        from_origin += magnitude(y[0, k])
        projection[0, k] = corners[0, k] + projections[whole, k]
    for i in range(n):
        projection[0, BARYCENTRIC + i] = projections[whole, BARYCENTRIC + i]
    projection[0, CONDITION] = number(condition, like)
    error = 16 * (condition * distance + from_origin) * (distance + radius)
    length = distance
    for k in range(d):
        length += magnitude(corners[n - 1, k] - corners[0, k])
    return power, error, length * length


@helper
def coplanar_conflicts(tables: Tables, region: Region, ghost: int, y: Array) -> tuple[int, bool]:
    """List the hull facets in a ghost's plane whose circumspheres hold y.

    Returns how many there are, or REGION_FULL, and whether the precision sufficed to tell.
    """
    d = len(tables.axes)
    queue = region.simplices
    marks = region.marks
    faces = region.hull_faces
    projection = scratch(y[0, 0], 1, COLUMNS)
    queue[0] = ghost
    marks[ghost] = 1
    hull_facet(tables, ghost, faces[0])
    found = 1
    done = 0
    sure = True
    while done < found and (found + d) * (d + 1) < len(faces):
        ghost = int(queue[done])
        done += 1
        for i in range(d + 1):
            across = int(tables.opposite[ghost, i])
            other = across // 8
            if not tables.vertices[ghost, i] or marks[other]:
                continue
            apex = row(tables.points, tables.vertices[other, across & 7], tables.axes)
            if side(tables, ghost, corner_of(tables, ghost, 0), apex) == 0:
                hull_facet(tables, other, faces[found])
                power, error, size = project_onto_face(
                    tables.points, faces[found], d, y, projection
                )
                # A facet whose circumsphere passes this close to y adds nothing, in or out.
                sure &= (
                    magnitude(power) > error * roundoff(y[0, 0])
                    or error * roundoff(y[0, 0]) * 10**15 < size
                )
                if power < -error * roundoff(y[0, 0]):
                    queue[found] = other
                    marks[other] = 1
                    found += 1
    for j in range(found):
        marks[queue[j]] = 0
    return (found if done == found else REGION_FULL), sure


@helper
def list_boundary(points: Array, faces: Array, count: int, n: int, y: Array) -> int:
    """After the region's `count` faces, list those of their facets that no two share.

    Returns the end of the list.
    """
    projection = scratch(y[0, 0], 1, COLUMNS)
    end = count
    for j in range(count):
        project_onto_face(points, faces[j], n, y, projection)
        for dropped in range(n):
            for i in range(n - 1):
                faces[end, i] = faces[j, i + (i >= dropped)]
            coordinate = projection[0, BARYCENTRIC + dropped]
            faces[end, _HOLDS_POINT] = not coordinate * _CLOSE * _CLOSE > 1
            end += 1
            for other in range(end - 2, count - 1, -1):
                same = True
                for i in range(n - 1):
                    same &= faces[other, i] == faces[end - 1, i]
                if same:  # drop both, and move the last one listed into the gap
                    end -= 2
                    for i in range(MAX_CORNERS):
                        faces[other, i] = faces[end, i]
                    break
    return end


@helper
def descend_to_boundary(points: Array, faces: Array, count: int, end: int, n: int, y: Array) -> int:
    """If y is on the boundary, faces[count:end], make the boundary's part in that flat the region.

    Returns how many faces that has, or 0 if y is not on the boundary.
    """
    d = points.shape[1]
    like = y[0, 0]
    projection = scratch(like, 1, COLUMNS)
    holder = -1  # the boundary face whose circumsphere y is deepest in
    least_power = number(0, like)
    for j in range(count, end):
        if faces[j, _HOLDS_POINT]:
            power = project_onto_face(points, faces[j], n - 1, y, projection)[0]
            faces[j, _HOLDS_POINT] = power < 0
            if holder < 0 or power < least_power:
                holder = j
                least_power = power
    if holder < 0:
        return 0
    faces[holder, _HOLDS_POINT] = True
    flat = scratch(0, MAX_CORNERS)
    for i in range(n - 1):
        flat[i] = faces[holder, i]
    corner = scratch(like, 1, MAX_DIMENSION)
    kept = 0
    for j in range(count, end):
        within = faces[j, _HOLDS_POINT] != 0
        for i in range(n - 1 if within and j != holder else 0):
            load_corners(points, faces[j, i:], 1, corner, like)
            size = project_onto_face(points, flat, n - 1, corner, projection)[2]
            for k in range(d):
                distance = magnitude(projection[0, k] - corner[0, k]) * _CLOSE * _CLOSE
                within &= not distance * distance > size
        if within:
            for i in range(n - 1):
                faces[kept, i] = faces[j, i]
            kept += 1
    return kept
