"""Systems with elementary functions and division, by an interval Newton method on a tape.

The search first clears denominators, takes each factor once, and drops factors that cannot vanish.
It then excludes boxes by interval arithmetic and the mean value form, each side of a pole apart,
and contracts and proves them by the Krawczyk test. Last, each root is judged against the system as
written.
"""
