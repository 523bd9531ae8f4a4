"""Draws signatures, marks and whole pages. Images here are ink: 0 is bare paper, 255 is black."""
