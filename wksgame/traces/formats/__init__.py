"""One reader for each family of trace formats."""
