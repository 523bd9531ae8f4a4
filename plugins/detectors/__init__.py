"""Detectors: a page in, signature and logo regions out."""
