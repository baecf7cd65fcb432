"""The HTML reports of a version, a monitoring run, a comparison and a replay."""
