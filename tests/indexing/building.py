"""What the tests of builds share."""

import io
import zipfile
from email.message import EmailMessage

from PIL import Image

from tests.toys import pages

QUICK = {"names": False, "jobs": 1}
TOYS = {"detector": "blobs", "encoders": "grid", **QUICK}


def matched(index, query):
    """The name of each file or member that matches, with the page."""
    hits = index.search(query, top=99)
    return sorted((hit.member or hit.path.name, hit.page) for hit in hits if hit.match)


def png(*signers, **settings):
    file = io.BytesIO()
    Image.fromarray(pages.page(*signers, **settings)).save(file, "PNG")
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data)
    return file.getvalue()


def mail(attachments):
    message = EmailMessage()
    message["From"], message["To"], message["Subject"] = "a@example.org", "b@example.org", "Scans"
    message.set_content("See the attachments.")
    for name, data in attachments.items():
        message.add_attachment(data, "application", "octet-stream", filename=name)
    return message.as_bytes()
