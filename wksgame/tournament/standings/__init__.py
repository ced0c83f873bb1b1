"""Ranking a tournament's stored matches, and showing or exporting the rankings."""
