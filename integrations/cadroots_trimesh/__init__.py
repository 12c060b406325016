"""A cadroots plugin."""
