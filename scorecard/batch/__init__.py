"""Scoring files of any size, a batch of rows at a time."""
