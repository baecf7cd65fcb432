"""The steps of a retrain around the fit: the split, leaks and the candidate."""
