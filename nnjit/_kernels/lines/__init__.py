"""Polygons and lines: clipping, and breaklines and barriers in a triangulation."""
