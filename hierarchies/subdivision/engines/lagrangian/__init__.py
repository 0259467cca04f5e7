"""The closed form of the Lagrangian on batches of boxes, for dense constrained problems."""
