"""What a value means: its type, and how its text is read."""
