"""From a file or a query to a typed table of loans with their outcomes."""
