"""From rows to columns, to numbers, to totals. Knows no format."""
