"""From a query to hits: read it, shortlist by FAISS, re-rank, combine the samples, keep one hit a page."""
