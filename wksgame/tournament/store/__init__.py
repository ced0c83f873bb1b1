"""The SQLite database that holds a tournament's results."""
