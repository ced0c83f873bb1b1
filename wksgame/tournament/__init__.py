"""Tournaments: reading a scenario, playing and storing its matches, and ranking the agents."""
