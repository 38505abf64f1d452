"""From partial Voronoi volumes to the natural neighbour weights of a target."""
