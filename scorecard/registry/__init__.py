"""Versions, the champion and the audit log, in a folder or on S3."""
