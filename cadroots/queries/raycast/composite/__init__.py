"""Rays against a `Composite`."""
