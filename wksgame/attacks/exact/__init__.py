"""Listing all of an agent's states, and the exact ratios that follow."""
