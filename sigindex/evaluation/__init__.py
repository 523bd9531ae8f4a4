"""Scores plugins on labelled folders: detection, retrieval and recognition."""
