"""The card: everything that scoring needs, as plain data."""
