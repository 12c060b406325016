"""Curves against a `Composite`: what they share with its operands, kept to its boundary."""
