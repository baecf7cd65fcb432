"""Who may use the console, and what keeps everyone else out."""
