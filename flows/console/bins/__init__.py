"""The bin editor's pages."""
