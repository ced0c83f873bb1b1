"""Deciding which stored results still count after something has changed."""
