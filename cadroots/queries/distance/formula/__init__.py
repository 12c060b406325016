"""Nearest points on an `Implicit` whose equation is not polynomial."""
