"""Solutions of systems of equations."""
