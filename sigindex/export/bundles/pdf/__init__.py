"""The PDF export. Workers make a leaf of each page, and the leaves are bound as they come."""
