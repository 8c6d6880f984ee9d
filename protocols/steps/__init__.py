"""The paper's steps, one a file."""
