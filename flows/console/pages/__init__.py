"""The pages that only read: every model, one model, a card, and two cards side by side."""
