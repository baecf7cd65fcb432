"""From a file's bytes, or a query, to rows and typed columns."""
