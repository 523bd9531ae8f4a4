"""What leaves sigindex: rows in four formats, the report, and pictures of pages."""
