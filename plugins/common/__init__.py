"""What the papers' methods and the networks both use."""
