"""Detail that a least-squares fill lacks: texture for wide holes, and grain for thin damage."""
