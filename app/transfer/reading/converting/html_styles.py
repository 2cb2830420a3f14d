"""Turns what a page shows only by its styles into tags, which the Markdown can keep."""

import re
from collections import defaultdict
from collections.abc import Iterator

from lxml import html
from lxml.html import HtmlElement

_STYLED_AS = {
    "del": re.compile(r"text-decoration[\w-]*\s*:[^;]*line-through"),
    "sup": re.compile(r"vertical-align\s*:\s*super"),
    "sub": re.compile(r"vertical-align\s*:\s*sub"),
}
# Tailwind and Bootstrap define these in a style sheet that is no part of the file.
_KNOWN_SELECTORS = {"del": (".line-through", ".text-decoration-line-through")}
_INLINE = ("span", "font", "a", "b", "i", "em", "strong", "u", "p", "li", "td")
_PLAIN_SELECTOR = re.compile(r"[\w\s.#>-]{1,200}")
_MARK = re.compile(r"[.#]?[\w-]+")
_MAX_SELECTORS = 200

# For an element and then for its ancestors, the tag, classes and id that each must have.
Selector = list[set[str]]


def apply_styles(page: HtmlElement) -> None:
    """Word processors and shops strike or raise text by a style, inline or in a class."""
    sheet = "".join(style.text or "" for style in page.iter("style"))
    for tag, pattern in _STYLED_AS.items():
        by_class = _by_class([*_KNOWN_SELECTORS.get(tag, ()), *_selectors(sheet, pattern)])
        for element in page.xpath("//*[@style or @class]" if by_class else "//*[@style]"):
            classes = element.get("class", "").split()
            fitting = (each for name in classes for each in by_class.get(f".{name}", ()))
            is_styled = pattern.search(element.get("style", ""))
            if not (is_styled or any(_matches(element, each) for each in fitting)):
                continue
            if element.tag in _INLINE:
                wrapper = html.Element(tag)
                wrapper.text, element.text = element.text, None
                wrapper.extend(list(element))
                element.append(wrapper)
            elif tag == "del" and element.tag != "del":
                _strike_each_text(element)


def _selectors(sheet: str, pattern: re.Pattern[str]) -> Iterator[str]:
    """Those with a state or an attribute, such as `:hover`, are left out."""
    for rule in sheet.split("}"):
        before, _, declarations = rule.rpartition("{")
        if pattern.search(declarations):
            listed = re.split(r"[{;]|\*/", before)[-1].split(",")
            yield from filter(_PLAIN_SELECTOR.fullmatch, listed)


def _by_class(written: list[str]) -> dict[str, list[Selector]]:
    found = defaultdict(list)
    for each in written[:_MAX_SELECTORS]:
        selector = [set(_MARK.findall(step)) for step in reversed(each.replace(">", " ").split())]
        if selector and (classes := [mark for mark in selector[0] if mark.startswith(".")]):
            found[classes[0]].append(selector)
    return found


def _marks(element: HtmlElement) -> set[str]:
    classes = (f".{name}" for name in element.get("class", "").split())
    return {str(element.tag), f"#{element.get('id')}", *classes}


def _matches(element: HtmlElement, selector: Selector) -> bool:
    # Each step goes on from the ancestor at which the one before it stopped.
    above = map(_marks, element.iterancestors())
    own, *outer = selector
    return own <= _marks(element) and all(any(step <= marks for marks in above) for step in outer)


def _strike_each_text(block: HtmlElement) -> None:
    """A struck line cannot reach across cells or paragraphs in Markdown."""
    for part in list(block.iter()):
        if part.text and not part.text.isspace() and part.tag != "del":
            struck = html.Element("del")
            struck.text, part.text = part.text, None
            part.insert(0, struck)
        if part is not block and part.tail and not part.tail.isspace():
            struck = html.Element("del")
            struck.text, part.tail = part.tail, None
            part.addnext(struck)
