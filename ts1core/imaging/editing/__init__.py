"""Editing a photo by hand: marks, fills, and the history that Undo walks back."""
