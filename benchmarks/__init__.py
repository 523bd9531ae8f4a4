"""Measures of speed and memory. Each is one command, run from the checkout: see docs/speed.md."""
