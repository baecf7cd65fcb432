"""The scorecard: its bins, points and scale, and the scoring of applicants."""
