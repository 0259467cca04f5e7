"""Continuous local search in floats. Nothing here proves anything."""
