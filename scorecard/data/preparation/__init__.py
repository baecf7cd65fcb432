"""The steps that clean and derive columns, in training and in scoring alike."""
