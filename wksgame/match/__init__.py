"""One match: its configuration, its loop on trio, `play`, and its record."""
