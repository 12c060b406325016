"""Debugging a near-tangency: do the curves touch, and what did each method do to find out?"""

import cadroots as cr

road = cr.Curve([(0, 0), (0.4, 1.2), (1.6, 2.4), (3, 2.8)], name="road")
ramp = cr.Curve([(0.55, 0), (0.15, 1.3), (1.55, 2.37), (3, 2.3)], name="ramp")

contacts = cr.intersect(road, ramp)
print(contacts)
print(f"with tol=0.02: {cr.intersect(road, ramp, tol=0.02).kinds}")

methods = {"rd": "no preconditioner", "rds": "global preconditioner", "rdl": "local preconditioner"}
traces = {
    f"{method}: {name}": cr.intersect(road, ramp, method=method, trace=True).trace
    for method, name in methods.items()
}
for trace in traces.values():
    print(trace)

try:
    close_up = contacts.points.min(axis=0) - 0.02, contacts.points.max(axis=0) + 0.02
    cr.plot(road, ramp, contacts, bounds=close_up, labels=True, screenshot="near_tangency_zoom.png")
    cr.plot(road, ramp, contacts, traces, size=(1140, 860), screenshot="near_tangency.png")
    print("saved near_tangency_zoom.png and near_tangency.png")
except cr.CadrootsError as error:
    print(f"no picture: {error}")
