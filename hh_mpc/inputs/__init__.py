"""From a party's files or Python objects to its local vector. Start at `load.load`."""
