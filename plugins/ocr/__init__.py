"""Readers of print."""
