"""`auto`, the default method. Start with `plan`."""
