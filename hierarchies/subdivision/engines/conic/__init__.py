"""A small conic program in each box."""
