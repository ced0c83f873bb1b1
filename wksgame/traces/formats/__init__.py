"""The readers of trace files, with a module for each group of similar formats."""
