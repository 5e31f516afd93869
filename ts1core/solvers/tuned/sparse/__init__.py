"""Our methods whose cost follows the number of observed entries."""
