"""Cutting columns into bins, on counts."""
