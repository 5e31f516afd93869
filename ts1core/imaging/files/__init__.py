"""Read and write photos, masks and their metadata."""
