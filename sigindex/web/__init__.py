"""`sigindex serve`: a JSON API over `sigindex.Index`, and in static/ the page that uses it."""
