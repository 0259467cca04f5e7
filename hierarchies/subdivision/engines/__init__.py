"""The ways to bound a box and to branch on it, one folder an engine."""
