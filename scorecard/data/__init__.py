"""Reading loan data: sources, types, preparation and outcomes."""
