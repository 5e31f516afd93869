"""Image files, masks, and inpainting."""
