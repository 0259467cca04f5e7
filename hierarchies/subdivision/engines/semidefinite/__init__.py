"""The semidefinite engine, for dense quadratic problems."""
