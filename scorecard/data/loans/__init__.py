"""From a table to loans with their outcomes."""
