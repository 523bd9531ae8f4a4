"""Search a folder of scans by signature or logo."""
