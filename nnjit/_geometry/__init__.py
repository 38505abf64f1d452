"""Positions and their triangulation. Nothing here knows of values."""
