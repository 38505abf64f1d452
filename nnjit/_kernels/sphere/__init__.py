"""Everything that is special to the sphere: coordinates, areas and the hull's closest point."""
