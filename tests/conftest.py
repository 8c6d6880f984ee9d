def pytest_make_parametrize_id(val, argname):
    """Keeps file contents out of test names, on which parallel workers must agree."""
    return argname if isinstance(val, bytes) else None
