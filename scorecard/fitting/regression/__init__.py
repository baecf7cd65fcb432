"""Regressions: the logistic one on given bins, with its search, and the smooth additive one."""
