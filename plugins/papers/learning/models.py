"""A plugin's fitted arrays: one `.npz` file that also records what it was fitted for."""

import hashlib
import json
import zipfile
import zlib
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sigindex.errors import UsageError
from sigindex_plugins.weights import FOLDER

Arrays: TypeAlias = Mapping[str, NDArray[Any]]


class Model:
    """The model at `path`, or the one shipped for `plugin`; read on first use.

    `settings` are those that fitting depends on. A file fitted with others is refused.
    """

    def __init__(self, plugin: str, path: str, **settings: str | int | bool) -> None:
        self.plugin, self.path, self.settings = plugin, path, settings

    def stamped(self, arrays: Arrays) -> Arrays:
        """Freshly fitted arrays, with the record that `arrays` checks."""
        record = {"plugin": self.plugin, "settings": self.settings}
        return {**arrays, "fitted_for": np.array(json.dumps(record))}

    @cached_property
    def arrays(self) -> Arrays:
        name = f"The model {self.path}" if self.path else "The shipped model"
        advice = (
            f"run `sigindex train` for {self.plugin} with these settings and give the result as model=FILE"
        )
        file = Path(self.path).expanduser() if self.path else FOLDER / f"{self.plugin}.npz"
        try:
            with file.open("rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as archive:
                arrays = dict(archive)
            record = json.loads(str(arrays["fitted_for"]))
            plugin, settings = record["plugin"], dict(record["settings"])
        except OSError as error:
            raise UsageError(
                f"{name} cannot be read ({error.strerror}); check the path, or {advice}."
            ) from error
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise UsageError(f"{name} is damaged or is no sigindex model; {advice}.") from error
        if plugin != self.plugin:
            raise UsageError(f"{name} was fitted for {plugin}, not {self.plugin}; {advice}.")
        if differing := [key for key, value in self.settings.items() if settings.get(key) != value]:
            fitted, asked = (
                ",".join(f"{k}={side.get(k)}" for k in differing) for side in (settings, self.settings)
            )
            raise UsageError(f"{name} was fitted with {fitted}, not {asked}; use its settings, or {advice}.")
        return arrays

    @cached_property
    def digest(self) -> str:
        """Changes with the weights, and not with the file's name or compression."""
        digest = hashlib.sha256()
        for name, array in sorted(self.arrays.items()):
            digest.update(name.encode() + array.tobytes())
        return digest.hexdigest()[:12]


def nested(prefix: str, arrays: Arrays) -> Arrays:
    """Names under which one part of a model is saved beside the others."""
    return {f"{prefix}.{name}": array for name, array in arrays.items()}


def part(prefix: str, arrays: Arrays) -> Arrays:
    """The arrays that were `nested` under `prefix`."""
    return {name.partition(".")[2]: array for name, array in arrays.items() if name.startswith(f"{prefix}.")}
