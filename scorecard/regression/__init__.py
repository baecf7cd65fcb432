"""The logistic regression on given bins: its rows, its columns, its search and its fit."""
