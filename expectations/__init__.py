"""Building, saving and running Great Expectations suites."""
