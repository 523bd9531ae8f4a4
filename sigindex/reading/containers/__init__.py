"""Files that hold other files. Each kind lists its entries and opens one; `reading.members` nests them."""

import importlib
from typing import BinaryIO

from sigindex.reading.containers.container import Container
from sigindex.reading.options import ReadOptions

# By the format's name in `reading.formats`. Most builds meet none of these, so each is imported on first use.
CONTAINERS = {
    "ZIP": "containers.zip_files:ZipFile",
    "PDF": "pdf.attachments:Attachments",
    "Office or Outlook file": "containers.compound:CompoundFile",
    "RTF": "containers.drawings:RichText",
    "drawing": "containers.drawings:Drawing",
    "winmail.dat": "containers.tnef:Tnef",
    "mail": "containers.mail:Mail",
    "mailbox": "containers.mail:Mailbox",
}


def open_container(file: BinaryIO, format_name: str, options: ReadOptions) -> Container:
    module, name = CONTAINERS[format_name].split(":")
    kind: type[Container] = getattr(importlib.import_module(f"sigindex.reading.{module}"), name)
    return kind(file, options)
