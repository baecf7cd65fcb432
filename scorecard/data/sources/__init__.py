"""Fetching bytes: finding and opening the files behind a path or an address."""
