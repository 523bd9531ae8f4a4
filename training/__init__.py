"""Scripts that reproduce the shipped weights and the sample archive."""
