"""Systems with elementary functions and division, by an interval Newton method on a tape."""
