"""Selecting, shuffling and joining secret lists. Knows nothing of heavy hitters."""
