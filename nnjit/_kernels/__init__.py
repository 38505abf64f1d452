"""Numba kernels: arrays in, arrays out. Each folder imports only from those above it here.

    compiler       how a function is compiled, cached, and run on threads
    numbers        float, SIMD and more precise arithmetic, on scalars and on vectors
    predicates     exact orientation and in-sphere tests
    mesh           how a triangulation is stored and ordered
    location       where a target is, and its conflict region
    triangulation  inserting and removing sites
    lines          clipping polygons, and breaklines and barriers in a triangulation
    sphere         unit vectors, spherical areas, and the hull's closest point
    volumes        circumcentres, and each simplex's partial Voronoi volumes
    weights        from those volumes to a target's weights
    values         from weights and values to results, and a block's whole job

docs/architecture.md has a glossary. The formulas share these letters:

    d     the dimension              s, t  simplices; t is also a target's number in its block
    i, j  corners or facets          x     a target
    k     an axis                    e     an entry of a sparse matrix
"""
