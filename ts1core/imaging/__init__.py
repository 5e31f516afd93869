"""Images: inpainting, finding damage, editing, and their files."""
