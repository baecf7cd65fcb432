"""Cards in and out: importing a lender's card, and exporting to SQL, PMML and Excel."""
