"""From typed columns to a card: bins, selection, regression and scaling, and the estimators."""
