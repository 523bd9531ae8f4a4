"""The defaults that the library and the command line share. `--help` reads them, so they import nothing."""

INDEX_FOLDER = "sigindex-index"
REVIEWER_VARIABLE = "SIGINDEX_REVIEWER"
INDEX_VARIABLE = "SIGINDEX_INDEX"
DETECTOR = "net"
ENCODERS = ("net", "logo")
OCR = "rapidocr"
KIND = "signature"  # Of `--kind`. What a kind means is in kinds.py.
TOP = 10
CANDIDATES = 100
MISSES = 30
METHOD = "nearest"
SVM_ENCODER = "sift-spm"
FOLDS = 6
IOU = 0.5

# An A0 drawing at 300 dpi has 139 million pixels, and the largest phone cameras take 200 million.
MAX_PIXELS = 300_000_000
# Ten times the 2,000 pages of a very thick case file.
MAX_PAGES = 20_000
# A forwarded mail in a mailbox in a ZIP, with a ZIP of portfolios attached, is six deep.
MAX_DEPTH = 20
# A lifetime's mailbox holds some hundred thousand mails and attachments.
MAX_MEMBERS = 1_000_000
# Bytes, for all the members of one file together.
MAX_UNPACKED = 200 * 10**9

# Seconds a page. An A0 drawing at 300 dpi takes a tenth of this on a slow core.
TIMEOUT = 120.0

# For an upload: an uncompressed colour page at 400 dpi, or some hundreds of scanned pages as a PDF.
UPLOAD_MEGABYTES = 50
# Someone is waiting, so this is less than a build allows.
UPLOAD_TIMEOUT = 30.0

# For the command line and its workers. Python's own 700 starts a hundred collections while libraries load.
OBJECTS_A_COLLECTION = 200_000

# This variable is set in a worker, where nobody sees what a library prints.
IN_WORKER = "SIGINDEX_IN_WORKER"
