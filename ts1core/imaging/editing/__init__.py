"""Marking a photo by hand, and the results that are kept along the way."""
