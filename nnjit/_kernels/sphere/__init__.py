"""Everything that is special to the sphere: coordinates, areas and triangles."""
