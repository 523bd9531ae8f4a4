"""Labelled folders: scores plugins on them, and fits plugins to them."""
