"""The plugins that a visitor may choose. Settings are not among them, since one can name a file."""

from contextlib import suppress

from sigindex.errors import SigindexError, UsageError
from sigindex.index import Index
from sigindex.plugin_host import registry
from sigindex.plugin_host.checked import CheckedEncoder
from sigindex.results import IndexInfo
from sigindex.web import models


def encoders(info: IndexInfo) -> list[models.Encoder]:
    """The index's own, and then every installed one that can be made."""
    stored = {(vectors.encoder, vectors.version, vectors.kind) for vectors in info.vectors}
    listed = []
    for spec in dict.fromkeys([*info.encoders, *sorted(registry.installed("encoder"))]):
        with suppress(SigindexError):
            encoder = CheckedEncoder(spec)
            ready = (spec, encoder.version, encoder.kind) in stored
            listed.append(models.Encoder(name=spec, kind=encoder.kind, ready=ready))
    return listed


def require_offered(index: Index, encoder: str | None, rerank: str | None = None) -> None:
    if ":" in (rerank or "") or (":" in (encoder or "") and encoder not in index.info().encoders):
        raise UsageError("Name a plugin without settings, or one of the index's own encoders.")
