"""Works out the numbers that Word shows before steps and headings.

mammoth starts every list at 1, also where a note or a screenshot has only interrupted it, and drops
the numbers of headings. So each label goes through it as marked text.
"""

import re
from collections import defaultdict

from lxml import etree

from .html_lists import numeral

NAMESPACES = {"w": "http://schemas.openxmlformats.org/wordprocessingml/2006/main"}
W = f"{{{NAMESPACES['w']}}}"

Element = etree._Element

_KINDS = {"lowerLetter": "a", "upperLetter": "A", "lowerRoman": "i", "upperRoman": "I"}
# Characters that Unicode keeps for a program's own use.
_OPEN, _CLOSE = "\ufdd0", "\ufdd1"
MAX_STYLE_DEPTH = 10


def value_at(element: Element | None, path: str) -> str | None:
    found = None if element is None else element.find(path, NAMESPACES)
    return None if found is None else found.get(f"{W}val")


class _Counters:
    def __init__(self, numbering: Element) -> None:
        self._lists = {each.get(f"{W}numId"): each for each in numbering.iter(f"{W}num")}
        self._definitions = {
            each.get(f"{W}abstractNumId"): each for each in numbering.iter(f"{W}abstractNum")
        }
        # Lists with one definition count together, unless one of them is told to start again.
        self._counts: dict[str | None, dict[int, int]] = defaultdict(dict)
        self._begun: set[tuple[str, int]] = set()

    def _level(self, list_id: str, depth: int) -> Element | None:
        own, query = self._lists[list_id], f".//w:lvl[@w:ilvl='{depth}']"
        level = own.find(query, NAMESPACES)
        definition = self._definitions.get(value_at(own, "w:abstractNumId"))
        if level is None and definition is not None:
            return definition.find(query, NAMESPACES)
        return level

    def _start(self, list_id: str, depth: int) -> int:
        return int(value_at(self._level(list_id, depth), "w:start") or 1)

    def next_label(self, list_id: str, depth: int) -> str | None:
        if list_id not in self._lists:
            return None
        own, level = self._lists[list_id], self._level(list_id, depth)
        counts = self._counts[value_at(own, "w:abstractNumId")]
        restart = value_at(own, f"w:lvlOverride[@w:ilvl='{depth}']/w:startOverride")
        if restart and (list_id, depth) not in self._begun:
            counts[depth] = int(restart)
        else:
            counts[depth] = counts[depth] + 1 if depth in counts else self._start(list_id, depth)
        self._begun.add((list_id, depth))
        for deeper in [each for each in counts if each > depth]:
            del counts[deeper]
        if value_at(level, "w:numFmt") in ("bullet", "none"):
            return None

        def written(placeholder: re.Match[str]) -> str:
            at = int(placeholder[1]) - 1
            kind = _KINDS.get(value_at(self._level(list_id, at), "w:numFmt") or "", "1")
            return numeral(counts.get(at, self._start(list_id, at)), kind)

        return re.sub(r"%(\d)", written, value_at(level, "w:lvlText") or "")


def _list_of(paragraph: Element, styles: dict[str | None, Element]) -> tuple[str | None, int]:
    """A paragraph names its list and depth itself, or by its style, or by that style's parent."""
    chain, name = [paragraph], value_at(paragraph, "w:pPr/w:pStyle")
    while name in styles and len(chain) < MAX_STYLE_DEPTH:
        chain.append(styles[name])
        name = value_at(styles[name], "w:basedOn")
    list_id, depth = (
        next(filter(None, (value_at(each, f"w:pPr/w:numPr/w:{part}") for each in chain)), None)
        for part in ("numId", "ilvl")
    )
    return list_id, int(depth or 0)


def write_labels(body: Element, numbering: Element, styles: Element) -> None:
    counters = _Counters(numbering)
    by_name = {style.get(f"{W}styleId"): style for style in styles.iter(f"{W}style")}
    for paragraph in body.iter(f"{W}p"):
        list_id, depth = _list_of(paragraph, by_name)
        is_deleted = paragraph.find("w:pPr/w:rPr/w:del", NAMESPACES) is not None
        if list_id and not is_deleted and (label := counters.next_label(list_id, depth)):
            run = etree.Element(f"{W}r")
            etree.SubElement(run, f"{W}t").text = _OPEN + label.replace('"', "'") + _CLOSE
            paragraph.insert(1, run)  # After the paragraph's properties.


def labels_as_html(page: str) -> str:
    page = re.sub(rf"<li>{_OPEN}(\d+)[.)]?{_CLOSE}", r'<li value="\1">', page)
    page = re.sub(rf"<li>{_OPEN}([^<{_CLOSE}]*){_CLOSE}", r'<li data-label="\1">', page)
    return page.replace(_OPEN, "").replace(_CLOSE, " ")
