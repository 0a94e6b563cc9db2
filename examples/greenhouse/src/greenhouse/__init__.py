"""Climate control for a small greenhouse."""
