"""More samples than one mesh may have: keeping them on disk, and finding those that a tile needs."""
