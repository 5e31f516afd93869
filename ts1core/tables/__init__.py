"""Table files, and filling their gaps."""
