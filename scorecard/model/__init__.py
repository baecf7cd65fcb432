"""Selecting characteristics, fitting the regression and turning it into points."""
