"""Which loans a fit and a test may see: validation, the split and reject inference."""
