"""Helping to write a spec: a first draft from the data, and edits to the bins."""
