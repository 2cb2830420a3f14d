"""What a document file becomes."""

from collections import Counter
from dataclasses import dataclass, field

from app.lib.text import plural


@dataclass
class Converted:
    text: str
    title: str = ""
    warnings: list[str] = field(default_factory=list)
    # What has no place in the text, such as images, counted by its name.
    left_out: Counter[str] = field(default_factory=Counter)
    # Other fields of the document, such as its url.
    settings: dict[str, str] = field(default_factory=dict)


def left_out_warnings(left_out: Counter[str]) -> list[str]:
    listed = ", ".join(plural(count, name) for name, count in left_out.items() if count)
    return [f"Only text is imported. Left out: {listed}."] if listed else []
