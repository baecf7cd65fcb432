"""Learning the present: how much the past counts, the PD level, and whether change pays."""
