"""What the labels of the sample archive say."""

import csv
from pathlib import Path

DATA = Path(__file__).parents[2] / "data"

with open(DATA / "labels.csv", newline="", encoding="utf-8") as table:
    ROWS = list(csv.DictReader(table))


def place(row):
    return DATA / row["file"], int(row["page"])


def box_of(row):
    return tuple(int(row[name]) for name in ("x", "y", "width", "height"))


def pages_of(identity):
    return {place(row) for row in ROWS if row["identity"] == identity}


def matched(hits):
    return {(hit.path, hit.page) for hit in hits if hit.match}


def overlap(a, b):
    width = max(0, min(a[0] + a[2], b[0] + b[2]) - max(a[0], b[0]))
    height = max(0, min(a[1] + a[3], b[1] + b[3]) - max(a[1], b[1]))
    return width * height / (a[2] * a[3] + b[2] * b[3] - width * height)
