"""`closest` and `distance`: branch and bound, with proved lower bounds."""
