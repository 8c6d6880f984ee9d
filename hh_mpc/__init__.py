"""Private heavy hitters between two parties."""
