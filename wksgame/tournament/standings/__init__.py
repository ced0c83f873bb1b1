"""From stored matches to rankings, and their text and export."""
