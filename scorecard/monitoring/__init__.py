"""Watching a published card for drift and decay."""
