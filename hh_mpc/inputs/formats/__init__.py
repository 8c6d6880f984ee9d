"""From bytes or Python objects to rows, one file a format."""
