"""Making and changing a Delaunay triangulation."""
