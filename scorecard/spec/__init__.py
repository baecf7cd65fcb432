"""The spec, which says what the user asks for: its sections, and reading it from YAML."""
