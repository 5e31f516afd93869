"""The page with the map of a. `assets/web/explore` draws it."""
