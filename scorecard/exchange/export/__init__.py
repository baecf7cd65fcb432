"""The card in the formats of other systems."""
