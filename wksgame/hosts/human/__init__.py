"""Seating a person, who answers questions at the terminal."""
