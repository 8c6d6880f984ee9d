"""sketch, counts and exact: each one screen that names its steps."""
