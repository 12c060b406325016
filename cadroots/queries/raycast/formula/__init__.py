"""Rays at an `Implicit` whose equation is not polynomial."""
