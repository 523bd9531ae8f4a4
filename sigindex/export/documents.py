"""The fields of a document, which the command line and the server give alike."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sigindex.results import IndexedDocument

COLUMNS = ("path", "member", "pages", "status", "signatures", "digital_signatures", "signers")


def document_row(document: "IndexedDocument", in_one_cell: bool) -> dict[str, Any]:
    """A name may hold spaces and commas, so in a single cell the names are parted by semicolons."""
    return {
        "path": str(document.path),
        "member": document.member,
        "pages": document.pages,
        "status": document.status,
        "signatures": document.signatures,
        "digital_signatures": document.digital_signatures,
        "signers": ("; ".join(document.signers) or None) if in_one_cell else document.signers,
    }
