"""Measuring the card beside the champion, and running the gates."""

from scorecard.challenger import candidate, counts
from tasks.step import step

count = step(counts.count)
evaluate = step(candidate.evaluate)
