"""Find dust, hairs and scratches: in a whole photo, or under a loose brush stroke."""
