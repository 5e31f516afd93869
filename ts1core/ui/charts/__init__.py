"""Tiles: what a board can draw, and the charts and pictures made from our figures."""
