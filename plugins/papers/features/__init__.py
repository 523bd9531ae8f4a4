"""The papers' descriptions of a shape, each from frames of ink to rows of numbers."""
