"""Reading a party's private data at a place that neither party knows."""
