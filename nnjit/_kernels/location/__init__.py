"""Where a target is, and which simplices conflict with it."""
