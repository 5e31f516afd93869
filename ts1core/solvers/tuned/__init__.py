"""Our own methods, with the machinery that only they use."""
