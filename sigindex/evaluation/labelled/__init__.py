"""Labelled folders: scans with a `labels.csv` that says where their regions are, and whose."""

from sigindex.evaluation.labelled.labels import LabelledPage, read_labels
from sigindex.evaluation.labelled.pages import labelled_pages

__all__ = ["LabelledPage", "labelled_pages", "read_labels"]
