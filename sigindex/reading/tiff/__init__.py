"""TIFF and BigTIFF, with any number of pages."""
