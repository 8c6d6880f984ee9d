"""CSV and its relatives: the dialect, where the table lies, and its rows. Start at `read`."""
