"""`train`: fits a plugin on labelled folders, and saves the result as a model."""

import os
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sigindex import defaults
from sigindex.contracts import Label, Page
from sigindex.errors import PluginError, SigindexError, UsageError
from sigindex.evaluation.labelled import labelled_pages, read_labels
from sigindex.evaluation.labelled.labels import Folders, as_list
from sigindex.export.files import require_room
from sigindex.plugin_host import registry
from sigindex.reading import ReadOptions
from sigindex.results import Progress, no_progress


def train(
    folders: Folders,
    output: str | os.PathLike[str],
    *,
    detector: str | None = None,
    encoder: str | None = None,
    overwrite: bool = False,
    reading: ReadOptions | None = None,
    timeout: float = defaults.TIMEOUT,
    progress: Progress = no_progress,
) -> str:
    """Fit one detector or encoder, save its model as `output`, and return the spec that uses that model."""
    if bool(detector) == bool(encoder):
        raise UsageError("Name one plugin to fit, with either --detector or --encoder.")
    role: registry.Role = "detector" if detector else "encoder"
    name, spec, plugin = registry.make(role, detector or encoder or "")
    if not _is_trainable(type(plugin)):
        raise UsageError(
            f"The {role} {name} cannot be fitted here; choose from {', '.join(_trainable(role))}."
        )
    if re.search("[:,]model=", spec):
        raise UsageError("Fitting starts afresh, so leave out model=; name the new file with --output.")
    target = Path(output).expanduser().absolute()
    require_room(target, [".npz"], overwrite)
    listed = as_list(folders)
    pages = _Pages(listed, len(read_labels(listed)), reading, timeout, progress)
    try:
        arrays = {key: np.asarray(value) for key, value in plugin.fit(pages).items()}
    except SigindexError:
        raise
    except Exception as error:
        raise PluginError(f"The {role} {spec} failed to fit: {registry.explain(error)}") from error
    if any(array.dtype.hasobject for array in arrays.values()):
        raise PluginError(f"The {role} {spec} gave Python objects, but a model holds only plain arrays.")
    _save(arrays, target)
    return f"{spec}{',' if ':' in spec else ':'}model={target}"


@dataclass
class _Pages:
    """Read anew on each pass, so that memory does not grow with the folder."""

    folders: Folders
    count: int
    reading: ReadOptions | None
    timeout: float
    progress: Progress
    passes: int = 0

    def __iter__(self) -> Iterator[tuple[Page, Sequence[Label]]]:
        self.passes += 1
        for done, (_, page, labels) in enumerate(labelled_pages(self.folders, self.reading, self.timeout), 1):
            yield page, labels
            self.progress(f"Fitting, pass {self.passes}", done, self.count)


def _is_trainable(plugin_class: type) -> bool:
    return hasattr(plugin_class, "fit") and "model" in registry.default_settings(plugin_class)


def _trainable(role: registry.Role) -> Iterator[str]:
    for name in sorted(registry.installed(role)):
        try:
            if _is_trainable(registry.plugin_class(role, name)):
                yield name
        except PluginError:
            continue


def _save(arrays: Mapping[str, Any], target: Path) -> None:
    """The model appears whole or not at all."""
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        draft = Path(folder, "model.npz")
        np.savez_compressed(draft, **arrays)
        draft.replace(target)
