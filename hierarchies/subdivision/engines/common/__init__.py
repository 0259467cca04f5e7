"""What the engines share: FBBT, the slabs that a bound rules out, and the moves in a box."""
