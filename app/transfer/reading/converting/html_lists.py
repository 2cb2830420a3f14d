"""Keeps the number that a page shows before each step, since other steps refer to it."""

import re

from lxml import html
from lxml.html import HtmlElement

_NUMERALS = {"m": 1000, "cm": 900, "d": 500, "cd": 400, "c": 100, "xc": 90, "l": 50, "xl": 40}
_NUMERALS |= {"x": 10, "ix": 9, "v": 5, "iv": 4, "i": 1}
_LIST_STYLE = re.compile(r"list-style[\w-]*\s*:[^;]*(lower|upper)-(alpha|latin|roman)")


def numeral(number: int, kind: str) -> str:
    """`kind` is as in the type of an <ol>: 1, a, A, i or I."""
    if kind not in ("a", "A", "i", "I") or not 0 < number < 4000:
        return str(number)
    written = ""
    if kind in "iI":
        for letters, value in _NUMERALS.items():
            times, number = divmod(number, value)
            written += letters * times
    while number:
        number, letter = divmod(number - 1, 26)
        written = chr(ord("a") + letter) + written
    return written.upper() if kind.isupper() else written


def number_lists(page: HtmlElement) -> None:
    for each in list(page.iter("ol", "ul")):
        before = each.getprevious()
        if before is not None and before.tag == "li":
            before.append(each)  # Editors put a sublist beside its item.
    for each in list(page.iter("ol", "ul")):
        items = each.findall("li")
        numbers = _numbers(each, items) if each.tag == "ol" else []
        kind = _kind(each)
        is_lettered = kind in ("a", "A", "i", "I") or any(i.get("data-label") for i in items)
        # Markdown has only digits for steps, and no lists inside a table's cell.
        if is_lettered or next(each.iterancestors("td", "th"), None) is not None:
            each.tag = "ul"
            for item, number in zip(items, numbers, strict=False):
                _prefix(item, item.get("data-label") or f"{numeral(number, kind)}.")
        elif numbers:
            _split_at_jumps(each, items, numbers)
    _join_neighbours(page)


def _kind(steps: HtmlElement) -> str:
    if not (styled := _LIST_STYLE.search(steps.get("style", ""))):
        return steps.get("type", "1")
    letter = "i" if styled[2] == "roman" else "a"
    return letter.upper() if styled[1] == "upper" else letter


def _whole_number(written: str | None, default: int) -> int:
    return int(written) if written and written.isdecimal() and len(written) < 9 else default


def _numbers(steps: HtmlElement, items: list[HtmlElement]) -> list[int]:
    step = -1 if "reversed" in steps.attrib else 1
    numbers = [_whole_number(steps.get("start"), len(items) if step < 0 else 1) - step]
    for item in items:
        numbers.append(_whole_number(item.get("value"), numbers[-1] + step))
    return numbers[1:]


def _prefix(item: HtmlElement, label: str) -> None:
    opens_with_paragraph = not (item.text or "").strip() and len(item) and item[0].tag == "p"
    first = item[0] if opens_with_paragraph else item
    first.text = f"{label} {first.text or ''}"


def _split_at_jumps(steps: HtmlElement, items: list[HtmlElement], numbers: list[int]) -> None:
    """A Markdown list counts up from its first number."""
    current, expected = steps, numbers[0]
    steps.set("start", str(expected))
    for item, number in zip(items, numbers, strict=True):
        if number != expected:
            following = html.Element("ol", {"start": str(number)})
            following.tail, current.tail = current.tail, None
            current.addnext(following)
            current = following
        if current is not steps:
            current.append(item)
        expected = number + 1


def _join_neighbours(page: HtmlElement) -> None:
    """Notion exports each item as a list of its own."""
    ends: dict[HtmlElement, int] = {}
    for each in list(page.iter("ol", "ul")):
        before, start = each.getprevious(), _whole_number(each.get("start"), 1)
        end = start + len(each.findall("li"))
        is_next = before is not None and before.tag == each.tag and not (before.tail or "").strip()
        if before is not None and is_next and (each.tag == "ul" or ends[before] == start):
            before.extend(list(each))
            each.drop_tag()
            each = before
        ends[each] = end
