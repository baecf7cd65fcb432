"""Versions, their status, approval and the audit log, in a folder or on S3."""
