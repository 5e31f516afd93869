"""The player, and the shows that several pages share."""
