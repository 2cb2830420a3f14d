"""Writes in Markdown what other formats show by a font or a link."""

import re

_RAISED = str.maketrans("0123456789+-−()", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁽⁾")
_LOWERED = str.maketrans("0123456789+-−()", "₀₁₂₃₄₅₆₇₈₉₊₋₋₍₎")
_SMALL_FORMS = re.compile(r"[0-9+\-−()\s]*")
_CLEAR_WHEN_LEVEL = re.compile(r"\s*(?:st|nd|rd|th|\[.*\]|\W+)\s*")
_LINE_TEXT = re.compile(r"\S(?:.*\S)?")


def superscript(text: str) -> str:
    """Keeps 10³ from becoming 103."""
    if _SMALL_FORMS.fullmatch(text):
        return text.translate(_RAISED)
    return text if _CLEAR_WHEN_LEVEL.fullmatch(text) else f"^{text}"


def subscript(text: str) -> str:
    return text.translate(_LOWERED) if _SMALL_FORMS.fullmatch(text) else f"_{text}"


def struck(text: str) -> str:
    return _LINE_TEXT.sub(r"~~\g<0>~~", text)


def link(text: str, address: str) -> str:
    """Text that already shows the address stays as it is."""
    if address.removeprefix("mailto:").rstrip("/") in text or not text.strip():
        return text
    target = address.replace(" ", "%20").replace("(", "%28").replace(")", "%29")
    if "\n" in text:
        return f"{text}\n\n<{target}>"
    label = re.sub(r"[\[\]]", r"\\\g<0>", text.strip())
    return f"[{label}]({target})"
