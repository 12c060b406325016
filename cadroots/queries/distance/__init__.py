"""`closest` and `distance`: branch and bound, with proved lower bounds.

Shapes are cut into *cells*: segments of curves, parts of patches, and the edges that trims leave. A
solid becomes exact NURBS patches. The search is branch and bound under one BVH. Newton's method
finds places, which give upper bounds; only these lower bounds discard anything.

A point and a cell: A plane; then the Bernstein coefficients of the squared distance; then, where
    its second differences prove it convex, its tangent plane at Newton's result.
Two cells: A plane, a sphere or a cylinder between them, fitted to their curvature at Newton's
    result.
A point and an implicit shape: The squared distance plus multiples of the polynomial and of the
    walls, expanded about the centre of a box.
The same, with a circle of nearest places: The polynomial keeps one sign on the ball, in polar
    coordinates about the circle's axis.

A minimum is a root of the squared distance's derivatives, or lies on a cell's boundary. So a box on
which the coefficients of one derivative keep their sign is dropped, or shrinks to that boundary. A
box is halved where its bound is loosest, and so not along a valley.
"""
