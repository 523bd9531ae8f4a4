"""Re-rankers: a query and its shortlist in, new scores out."""
