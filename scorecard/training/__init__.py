"""What the fit may see: the split, barred columns and declined applications."""
