"""Reading and writing traces, which are files that hold a sequence of requests."""
