"""Sizes that compiled code is built for. Importing this does not load Numba."""

MAX_DIMENSION = 5
MAX_CORNERS = MAX_DIMENSION + 1
SUBSETS = 2**MAX_CORNERS  # of a simplex's corners, which are its faces
MAX_ORDER = 16  # of higher-order Sibson weights
# A kernel that has visited this many simplices returns, so that Ctrl-C is not kept waiting.
SIMPLICES_PER_CALL = 2**18
CUBIC_RINGS = 3  # of neighbours, to fit a cubic: a lattice needs so many at its edges
