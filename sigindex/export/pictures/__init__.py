"""Pictures of pages for the web page and the report. Only worker processes decode a scan."""
