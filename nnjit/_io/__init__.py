"""Survey files in, grids out."""
