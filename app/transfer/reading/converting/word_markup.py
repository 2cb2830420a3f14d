"""Rewrites the markup that mammoth would drop or misread as markup that it knows."""

from copy import deepcopy

from lxml import etree

from .word_numbering import MAX_STYLE_DEPTH, NAMESPACES, Element, W, value_at

_EFFECTS = {f"{W}{name}" for name in ("strike", "dstrike", "vanish", "vertAlign")}
_SYMBOL_FONTS = ("Symbol", "Webdings", "Wingdings", "Wingdings 2", "Wingdings 3")
# Word's tables have no more columns than this.
_MAX_COLUMNS = 63


def make_plain(part: Element, styles: Element) -> None:
    _apply_styles(part, styles)
    _spell_out_fields(part)
    _name_symbols(part)
    _fill_late_rows(part)


def _apply_styles(part: Element, styles: Element) -> None:
    """A run's own setting comes first, then its style's, and then its paragraph's style's."""
    by_name = {style.get(f"{W}styleId"): style for style in styles.iter(f"{W}style")}
    effects = {name: found for name in by_name if name and (found := _effects(name, by_name))}
    for paragraph in part.iter(f"{W}p") if effects else ():
        inherited = effects.get(value_at(paragraph, "w:pPr/w:pStyle") or "", {})
        for run in paragraph.iter(f"{W}r"):
            wanted = inherited | effects.get(value_at(run, "w:rPr/w:rStyle") or "", {})
            if not wanted or run.find(f"{W}t") is None:
                continue
            if (own := run.find(f"{W}rPr")) is None:
                run.insert(0, own := etree.Element(f"{W}rPr"))
            own.extend([deepcopy(each) for tag, each in wanted.items() if own.find(tag) is None])


def _effects(name: str, styles: dict[str | None, Element]) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for _ in range(MAX_STYLE_DEPTH):
        if (style := styles.get(name)) is None:
            break
        own = style.iterfind("w:rPr/*", NAMESPACES)
        found = {str(each.tag): each for each in own if each.tag in _EFFECTS} | found
        name = value_at(style, "w:basedOn") or ""
    return found


def _spell_out_fields(part: Element) -> None:
    """mammoth drops a field in its short form with its text, such as a reference to a step."""

    def mark(kind: str) -> Element:
        run = etree.Element(f"{W}r")
        etree.SubElement(run, f"{W}fldChar", {f"{W}fldCharType": kind})
        return run

    for field in list(part.iter(f"{W}fldSimple")):
        code = etree.Element(f"{W}r")
        etree.SubElement(code, f"{W}instrText").text = field.get(f"{W}instr", "")
        field[:] = [mark("begin"), code, mark("separate"), *field, mark("end")]
    etree.strip_tags(part, f"{W}fldSimple")


def _name_symbols(part: Element) -> None:
    """In Wingdings the letter ü is a tick."""
    for fonts in part.xpath("//w:r/w:rPr/w:rFonts[@w:ascii]", namespaces=NAMESPACES):
        if (font := fonts.get(f"{W}ascii")) not in _SYMBOL_FONTS:
            continue
        for written in fonts.getparent().getparent().findall(f"{W}t"):
            letters = written.text or ""
            codes = [ord(letter) - 0xF000 * ("\uf000" < letter < "\uf100") for letter in letters]
            if all(0x20 <= code < 0x7F or 0xA0 < code < 0xFF for code in codes):
                written.text = ""
                for code in codes:
                    symbol = {f"{W}font": font, f"{W}char": f"{code:04X}"}
                    written.addprevious(etree.Element(f"{W}sym", symbol))


def _fill_late_rows(part: Element) -> None:
    """A row may leave out its first cells, and the others must not move into their columns."""
    for skipped in part.xpath("//w:tr/w:trPr/w:gridBefore", namespaces=NAMESPACES):
        for _ in range(min(int(skipped.get(f"{W}val", 0)), _MAX_COLUMNS)):
            skipped.getparent().addnext(etree.Element(f"{W}tc"))
