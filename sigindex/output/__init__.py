"""What the command line and the server both hand out: rows in four formats, safe text, and files."""
