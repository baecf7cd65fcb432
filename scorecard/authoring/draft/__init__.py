"""Drafting a spec from a first look at the data."""
