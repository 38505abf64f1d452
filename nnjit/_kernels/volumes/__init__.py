"""Circumcentres, and what each simplex contributes to its corners' Voronoi cells."""
