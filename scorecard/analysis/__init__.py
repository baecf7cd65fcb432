"""What a card means for lending: cut-offs, fairness, declined applicants, and what changed."""
