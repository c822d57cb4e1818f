"""Following all of the starts at once."""
