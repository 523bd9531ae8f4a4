"""What the learned plugins share: running a network, and preparing images for one."""
