"""Which loans are fit to learn from, and an account of the others."""
