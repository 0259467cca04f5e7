"""Closed-form bounds on batches of boxes, for problems with no constraints."""
