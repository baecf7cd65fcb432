"""The champion, served over HTTP."""
