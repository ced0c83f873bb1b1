"""RSP (revealed service pattern) agents hear each request with a level, and move the servers."""
