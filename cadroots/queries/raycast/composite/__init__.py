"""Rays against a `Composite`.

1. Differences are pushed down to the operands, which leaves a tree of AND and OR with a count in
   each node. A point changes only the counts above the operands that hold it, and a BVH finds
   those.
2. Each hit on an operand is tested against the others, with a margin that covers its error. A ray
   takes the solids from the front, so a thousand holes cost little more than ten. In a bounded
   composite, implicit planes, ellipsoids and cylinders are searched as solids.
3. Where several faces meet, their tangent planes cut space into cones. The place is on the boundary
   if the solid fills some of those and not all.
"""
