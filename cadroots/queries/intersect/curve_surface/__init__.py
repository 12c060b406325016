"""Curves against surfaces, implicit shapes and solids.

1. A kernel settles each span that only crosses the target steeply, away from knots, edges and
   trims, and proves each crossing. `trace=True` or a named `method` skips this step.
2. Each other span is paired with the patches or faces that no plane or interval bound keeps it
   from. The solver searches each pairing, with `tol` added to the error radii. For a patch the
   system is w(t) S(u, v) - W(u, v) C(t); for a face, its polynomial along the span, expanded
   exactly. `trace=True` records these boxes.
3. Subdivision cannot separate what nearly coincides. Where the gap is below about 3 `tol` plus 1e-8
   of the size, it is traced along the curve instead, from its values and rates, to 1/16 of `tol`.
4. What that finds to be out of contact is discarded only on a proof that the gap exceeds 7/8 of
   `tol`, less rounding, and is never zero. On a face the proof is in exact arithmetic. On a patch
   it bounds the offset from the span to a curve on the patch that runs beside it.
5. A trim's edge is the patch composed exactly with the loop. Where a contact comes near one, or
   near a wall, that edge is searched as in step 4 and the gap is traced again, now to what the
   trims leave. That second tracing rests on samples. Where two loops cross, their vertex is
   measured only along them.

If the proof finds a contact that the samples missed, that contact is reported. If rounding defeats
it, as it can beside a pole or a fold, `tol` is raised for that span and patch to 8 times the
rounding of their system, some hundreds of ulps; what is still in doubt is reported as a contact. A
curve that runs along a fold, just out of contact, may need sqrt(size / gap) boxes and raise
`BudgetExceeded`.
"""
