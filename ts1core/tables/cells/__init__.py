"""What a table says before any fit: its categories and order, and the state of each cell."""
