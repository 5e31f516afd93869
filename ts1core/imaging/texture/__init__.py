"""What a least-squares fill lacks: texture, grain, and a plain ground for erased words."""
