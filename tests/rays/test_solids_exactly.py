"""Nearly degenerate rays against solids, judged in 300-bit arithmetic on the exact input."""

import mpmath
import numpy as np
import pytest

import cadroots as cr

ULP = 2.0**-52


def slab(point, heading, half):
    if half < 0 or not heading:
        return (-mpmath.inf, mpmath.inf) if abs(point) <= half else None
    return tuple(sorted(((-half - point) / heading, (half - point) / heading)))


def ball(point, heading, radius):
    a, b = mpmath.fdot(heading, heading), mpmath.fdot(point, heading)
    c = mpmath.fdot(point, point) - radius**2
    if b * b < a * c or (not a and c > 0):
        return None
    root = mpmath.sqrt(b * b - a * c)
    return ((-b - root) / a, (-b + root) / a) if a else (-mpmath.inf, mpmath.inf)


def common(*spans):
    if None in spans:
        return None
    low, high = max(s[0] for s in spans), min(s[1] for s in spans)
    return (low, high) if low <= high else None


def inside(kind, p, d, growth):
    """Return the span of t in the solid of radius and half-lengths 1, grown; or None."""
    size = 1 + mpmath.mpf(growth)
    if kind == "sphere":
        return ball(p, d, size)
    if kind == "box":
        return common(*(slab(p[k], d[k], size) for k in range(3)))
    tube = common(ball(p[:2], d[:2], size), slab(p[2], d[2], size if kind == "cylinder" else 1))
    if kind == "cylinder":
        return tube
    parts = [s for s in (tube, *(ball([*p[:2], p[2] - z], d, size) for z in (-1, 1))) if s]
    return (min(s[0] for s in parts), max(s[1] for s in parts)) if parts else None


def awkward_ray(rng, kind):
    """Return a ray that at t = 1 is at or near the boundary, often on an edge or tangent to it."""

    def nudge():
        return rng.choice([0, 1]) * 10 ** rng.uniform(-17, -9) * rng.normal(size=3)

    angle, height = rng.uniform(0, 7), rng.choice([-1, 1, rng.uniform(-1, 1)])
    normal = np.array([np.cos(angle), np.sin(angle), 0])
    point = np.add(normal, [0, 0, height])
    if kind == "box":
        normal, point = np.eye(3)[0], np.array([1, rng.choice([1, normal[0]]), height])
    elif kind == "sphere" or (kind == "capsule" and rng.random() < 0.4):
        normal = point / np.linalg.norm(point)
        point = normal + np.array([0, 0, np.sign(height) * (kind == "capsule")])
    free = rng.normal(size=3)
    options = free, np.cross(normal, free), np.eye(3)[2], free * [1, 1, 0]
    direction = (options[rng.integers(4)] + nudge()) * 10 ** rng.choice([0, 0.6, 0.6, 6])
    return point + nudge() - direction, direction


@pytest.mark.parametrize("kind", ["sphere", "cylinder", "capsule", "box"])
@mpmath.workprec(300)
def test_no_hit_is_lost_invented_or_falsely_certified(kind, count=60):
    rng = np.random.default_rng(0)
    size = {"sphere": [1], "box": [2, 2, 2]}.get(kind, [1, 2])
    for stretch, shift in (0, 0), (0, 1e6), (1, 1), (1e3, 1):
        matrix = np.eye(4)
        matrix[:3, 3] = shift * rng.normal(size=3)
        if stretch:
            matrix[:3, :3] = rng.normal(size=(3, 3)) * [1, stretch, 1] @ rng.normal(size=(3, 3))
        rays = np.array([awkward_ray(rng, kind) for _ in range(count)]) @ matrix[:3, :3].T
        rays[:, 0] += matrix[:3, 3]
        solid = cr.Solid(kind, size, matrix=matrix)
        hits = cr.raycast(solid, rays[:, 0], rays[:, 1], all_hits=True, t_min=-np.inf)
        inverse = mpmath.matrix(matrix.tolist()) ** -1
        gain = np.abs(np.linalg.inv(matrix[:3, :3])).sum()
        for number, (origin, direction) in enumerate(rays.tolist()):
            p, d = (list(inverse * mpmath.matrix(v))[:3] for v in ([*origin, 1], [*direction, 0]))
            clear = 128 * ULP * gain * (np.abs(origin).max() + np.abs(solid.bounds).max())
            inner, true, outer = (inside(kind, p, d, growth) for growth in (-clear, 0, clear))
            t, certified = hits.t[hits.ray == number], hits.certified[hits.ray == number]
            case = matrix.tolist(), origin, direction
            assert (2 if inner else 1 if true else 0) <= len(t) <= (2 if outer else 0), case
            assert all(outer[0] <= x <= outer[1] for x in t), case
            assert not certified.any() or (len(t) == 2 and true and true[0] < true[1]), case
            assert not inner or (t[0] <= inner[0] and inner[1] <= t[1]), case
