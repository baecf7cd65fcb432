"""Choosing the lowest score to accept."""
