"""What the papers' methods share. The networks use none of it."""
