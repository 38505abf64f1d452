"""How a triangulation is stored, and the order of its sites and simplices."""
