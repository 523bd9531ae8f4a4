"""What the trainable plugins learn: codebooks and SVMs, and the files that hold them."""
