"""Groups an index's regions by likely signer, with no query."""
