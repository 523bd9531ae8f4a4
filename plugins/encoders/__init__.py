"""Encoders: crops in, vectors out."""
