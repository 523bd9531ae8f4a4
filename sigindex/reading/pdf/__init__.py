"""PDFs. PDFium draws them; what it does not tell, or passes over in silence, is read from their objects."""
