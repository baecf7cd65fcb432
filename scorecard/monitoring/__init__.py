"""Watching the champion: findings, the status that follows from them, and alerts."""
