"""Making a version of a card that was built elsewhere."""
