"""Where a line meets the zero set of an expression tree. Rays and curves share it."""
