"""Every gate, caution and warning. `make docs` lists them in the manual from their docstrings."""
