"""The card, and the one path from an applicant's values to their points."""
