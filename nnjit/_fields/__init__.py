"""Values on a mesh: their types, duplicates and gaps, and what is computed from them."""
