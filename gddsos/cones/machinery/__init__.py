"""What several cones share: Gram bases, circuits, and diagonal dominance."""
