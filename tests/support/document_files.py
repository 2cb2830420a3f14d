"""Builds small PDF and zip files."""

import io
import zipfile

from pypdf import PdfWriter
from pypdf.annotations import Link
from pypdf.generic import DecodedStreamObject, DictionaryObject, NameObject

# One grey pixel, stretched over the page.
SCAN = "q 300 0 0 300 0 0 cm BI /W 1 /H 1 /BPC 8 /CS /G ID x EI Q"


def at(x, y, text):
    """Draws text in a font whose every letter is 6 points wide."""
    return f"BT /F1 10 Tf {x} {y} Td ({text}) Tj ET "


def _dictionary(**values):
    named = {k: NameObject(v) if isinstance(v, str) else v for k, v in values.items()}
    return DictionaryObject({NameObject(f"/{key}"): value for key, value in named.items()})


def _stream(content):
    stream = DecodedStreamObject()
    stream.set_data(content.encode())
    return stream


def drawn_pdf(*pages, password=None, letters=None, link=None):
    """Each page is its drawing commands. `letters` says what the font's ASCII letters stand for."""
    writer = PdfWriter()
    font = _dictionary(Type="/Font", Subtype="/Type1", BaseFont="/Courier")
    if letters:
        pairs = " ".join(f"<{ord(a):02x}> <{ord(b):04x}>" for a, b in letters.items())
        table = f"begincmap {len(letters)} beginbfchar {pairs} endbfchar endcmap"
        font[NameObject("/ToUnicode")] = writer._add_object(_stream(table))
    for commands in pages:
        page = writer.add_blank_page(300, 300)
        page[NameObject("/Resources")] = _dictionary(Font=_dictionary(F1=font))
        page.replace_contents(_stream(commands))
    if link:
        writer.add_annotation(0, Link(rect=link[0], url=link[1]))
    if password:
        writer.encrypt(password)
    written = io.BytesIO()
    writer.write(written)
    return written.getvalue()


def pdf(text, password=None):
    return drawn_pdf(at(20, 100, text), password=password)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    written = io.BytesIO()
    with zipfile.ZipFile(written, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return written.getvalue()
