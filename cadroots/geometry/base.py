"""What all geometry has in common."""


class Geometry:
    """Base of everything that queries take without an adapter. Instances never change."""

    __slots__ = ()
