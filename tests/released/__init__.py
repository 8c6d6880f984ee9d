"""What release 0.1.0 (commit d0b45a2) promised, which every later commit keeps.

These tests use nothing that the release lacks, so they also pass on that commit.
"""
