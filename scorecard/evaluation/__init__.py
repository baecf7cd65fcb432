"""Measuring a card, and the gates that it must pass."""
