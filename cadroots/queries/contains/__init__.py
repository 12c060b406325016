"""Which points lie in a shape. Rays and curves use it to find the boundary of a `Composite`."""
