"""A retrain's card, measured beside the champion and made into a version."""
