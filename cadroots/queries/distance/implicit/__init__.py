"""Nearest points on implicit shapes."""
