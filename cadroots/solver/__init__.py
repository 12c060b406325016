"""The reduction solver. It knows no geometry."""
