"""Generating loops of requests, and scoring them by play."""
