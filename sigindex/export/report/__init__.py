"""The report of a search: one HTML file that needs nothing else, to send on or to print."""
