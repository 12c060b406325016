"""Reads and writes DXF, SVG and geomdl JSON.

ezdxf decodes DXF tags and escapes and gives the axes of an extrusion. svgelements splits path data
into commands. Their higher layers change or refuse geometry, so the readers do the rest, and differ
from ezdxf 1.4.5 and svgelements 1.9.6 in these cases.

- Knots of a spline. There: `construction_tool()` rounds them to 10 decimals, and rescales them to
  [0, 1] unless they start at 0. Here: as stored.
- Closed flag on a spline with fit points or without knots. There: ignored. Here: a closed curve.
- Fit points with one end tangent. There: the tangent is ignored. Here: it is used.
- `LWPOLYLINE` without subclass markers. There: the file is refused. Here: read.
- Elliptical arc under a skew. There: leaves its ellipse. Here: exact.
- `visibility="hidden"`, and `symbol`, `marker` or `mask` content. There: loaded. Here: left out.
- `25.4mm`. There: 96.00005 user units. Here: 96.
- A transform that cannot be read. There: ignored. Here: `InputError`.
- Cycle of `use`. There: `RecursionError`. Here: `InputError`.
"""
