"""The spec: its sections, and reading it from YAML."""
