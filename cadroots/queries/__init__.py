"""From geometry to polynomial systems, and from their roots to contacts and hits."""
