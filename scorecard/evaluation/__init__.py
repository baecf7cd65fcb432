"""Measuring any challenger, running its checks, and the recommendation that follows."""
