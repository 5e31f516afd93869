"""Photos, masks and metadata, in and out."""
