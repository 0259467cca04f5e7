"""Finding feasible points. Nothing here proves a bound."""
