"""Keeps users' text from running as a formula when a CSV file is opened in a spreadsheet."""

import re

_STARTS = "=+-@\t\r"
# Text that already looks escaped gets one more apostrophe, so that unescaping is exact.
_FORMULA = re.compile(f"'*[{re.escape(_STARTS)}]")
_FIRST_MARKS = frozenset(f"'{_STARTS}")
_GRADIO_ESCAPED = re.compile(r"'(?:\n|.*[,\n][=+\-@\t\n])", re.DOTALL)
_QUOTATION = re.compile(r"'\S[^'\n]*(?<=\S)'(?!\w)")


def escape(text: str) -> str:
    return "'" + text if text[:1] in _FIRST_MARKS and _FORMULA.match(text) else text


def unescape(cell: str) -> str:
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell


def unescape_gradio(cell: str) -> str:
    """Gradio also adds the apostrophe when a formula's sign follows a comma or a line break."""
    return (
        cell[1:] if _GRADIO_ESCAPED.match(cell) and not _QUOTATION.match(cell) else unescape(cell)
    )
