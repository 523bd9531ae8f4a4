"""The matching pages as one PDF, or their files as a ZIP file. Only worker processes decode a scan."""
