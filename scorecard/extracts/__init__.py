"""Whether an extract is sound: its reconciliation with the last one, and breaks inside it."""
