"""Joining curves, and planar regions bounded by them.

1. `self_intersect`'s search finds all contacts, and the curves are cut there into the edges of a
   graph.
2. Edges are ordered around each vertex by where they leave a small circle, since tangents cannot
   order edges that are tangent. Those that stay together become one edge, which counts each outline
   on it.
3. Walking the graph gives its faces, and winding numbers pass from face to face across edges. No
   sample point decides on which side an edge lies.
"""
