"""Trains the three networks: cleaner, detector and encoder."""
