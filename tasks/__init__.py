"""Prefect tasks: one file a step, with retries and artifacts but no business rules."""
