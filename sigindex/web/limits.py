"""The default limits on an upload. `--help` reads them, so this imports nothing."""

# An uncompressed colour page at 400 dpi, or some hundreds of scanned pages as a PDF.
MEGABYTES = 50
# Seconds a page. Someone is waiting, so this is less than a build allows.
TIMEOUT = 30.0
