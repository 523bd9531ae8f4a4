"""Forgets documents, and leaves no trace of them in the index's files."""

import os
from collections.abc import Sequence
from pathlib import Path

from sigindex.errors import NotFoundError
from sigindex.results import Removal
from sigindex.storage import captions, decision_hooks, documents, settings, vectors
from sigindex.storage.cache import updating
from sigindex.storage.store import Store


def remove(store: Store, paths: Sequence[Path]) -> Removal:
    """All of the paths are forgotten or, if the index does not know one, none."""
    with store.sole_writer():
        with store.writing() as db:
            for path in paths:
                if not documents.holds_files(db, path) and not settings.roots(db, within=path):
                    raise NotFoundError(
                        f"The index holds nothing at {path}; `sigindex info` lists its paths."
                    )
            files = sum(documents.forget_files(db, path) for path in paths)
            for path in paths:
                settings.forget_roots(db, path)
            samples_kept = decision_hooks.documents_erased(db, documents.disown(db, paths))
            documents.sweep(db)
            captions.erase(db)
            vectors.drop_manifests(db)
            roots = set(settings.roots(db))
        updating.delete_stray_files(store)
        store.erase_deleted()
    returning = [path for path in paths if os.path.lexists(path) and not roots.isdisjoint(path.parents)]
    return Removal(files, samples_kept, returning)
