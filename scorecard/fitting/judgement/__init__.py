"""The modeller's judgement: its bins, its points, and the rest of the card around them."""
