"""The card against other kinds of model, on one holdout."""
