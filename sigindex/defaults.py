"""The defaults that the library and the command line share. `--help` reads them, so they import nothing."""

INDEX_FOLDER = "sigindex-index"
INDEX_VARIABLE = "SIGINDEX_INDEX"
DETECTOR = "net"
ENCODERS = ("net", "logo")
KIND = "signature"
TOP = 10
CANDIDATES = 100
METHOD = "nearest"
SVM_ENCODER = "sift-spm"
FOLDS = 6
IOU = 0.5

# An A0 drawing at 300 dpi has 139 million pixels, and the largest phone cameras take 200 million.
MAX_PIXELS = 300_000_000
# Ten times the 2,000 pages of a very thick case file.
MAX_PAGES = 20_000

# Seconds a page. An A0 drawing at 300 dpi takes a tenth of this on a slow core.
TIMEOUT = 120.0

# For the command line and its workers. Python's own 700 starts a hundred collections while libraries load.
OBJECTS_A_COLLECTION = 50_000
