"""Trying a change to a characteristic's bins on the training rows, and writing it to the spec."""
