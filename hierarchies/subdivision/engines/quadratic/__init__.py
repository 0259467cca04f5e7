"""The quadratic engine, for problems that are convex but for integers or a few terms."""
