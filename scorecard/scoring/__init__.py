"""Scoring files and HTTP requests, and logging the decisions."""
