"""What describes a card and its loans, and changes neither."""
