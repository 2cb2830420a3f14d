"""A web page as Markdown. Word and PowerPoint files come this way too.

html-to-markdown writes the Markdown. The page is first made plain where that library would lose
meaning: raised digits, struck styles, list numbers and merged cells.
"""

import re
from collections import Counter
from dataclasses import replace

import html_to_markdown
from lxml import etree, html
from lxml.html import HtmlElement

from app.errors import Invalid
from app.transfer.reading.formats import markup

from .converted import Converted
from .html_lists import number_lists
from .html_styles import apply_styles
from .html_tables import simplify_tables, tables_from_roles

_NOT_TEXT = ("head", "title", "script", "style", "template", "noscript", "nav", "select")
_EMBEDDED = "embedded object"
_MEDIA = {"img": "image", "svg": "image", "video": "video", "audio": "recording"}
_MEDIA |= dict.fromkeys(("iframe", "object", "canvas"), _EMBEDDED)
# The footer names the day of the export, so every page would count as changed each time.
_CONFLUENCE_FRAME = "//*[@id='breadcrumb-section' or @id='footer' or @class='page-metadata']"
_IS_CONFLUENCE = "//*[@id='breadcrumb-section'] and //*[@id='main-content']"
_ICON_CLASS = re.compile(r"\b(?:fa|bi|mdi)-|icon")
_TICK_OR_CROSS = re.compile(
    r"(?:\b(?:fa|bi|mdi|lucide)|icon)[-_]+(?:circle-|square-)?"
    r"(check|checkmark|tick|times|xmark|x|cross|close|minus|ban)2?\b"
)
# Attributes that hide an element go too, since closed tabs and accordions hold the answers.
_KEPT_ATTRIBUTES = ("href", "start", "type", "checked")
_STRUCK = re.compile(r"<(/?)(?:s|strike)(?=[\s>])", re.IGNORECASE)
_PAGE_END = re.compile(r"</(?:body|html)\s*>", re.IGNORECASE)
# lxml refuses to be given these, whether they are written out or as references.
_UNPRINTABLE = re.compile(
    r"[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"
    r"|&#0*(?:[1-8]|1[124-9]|2\d|3[01]|6553[45]|x0*(?:[1-8bcef]|1[0-9a-f]|fff[ef]))\b;?",
    re.IGNORECASE,
)
_TOO_DEEP = "The page's elements are nested too deeply to read. Save it again from a browser."
_OPTIONS = html_to_markdown.ConversionOptions(
    extract_metadata=False,
    br_in_tables=True,
    compact_tables=True,
    escape_asterisks=True,
    preprocessing=html_to_markdown.PreprocessingOptions(enabled=False),
)


def convert(source: str) -> Converted:
    # The page's tree is freed by now, so the two parsers never hold it at the same time.
    converted = _as_plain_html(source)
    result = html_to_markdown.convert(converted.text, _OPTIONS)
    if result.warnings:
        raise Invalid(_TOO_DEEP)
    return replace(converted, text=(result.content or "").strip())


def _as_plain_html(source: str) -> Converted:
    parser = html.HTMLParser(encoding="utf-8", remove_comments=True, huge_tree=True)
    # The parser would drop what follows the page's end, which browsers show.
    source = _UNPRINTABLE.sub(" ", _PAGE_END.sub("", source))
    # It would also end <s> and <strike> at the first paragraph inside them, but not <del>.
    content = _STRUCK.sub(r"<\1del", source).encode()
    page = etree.fromstring(content, parser) if content.strip() else None
    if any(error.level_name == "FATAL" for error in parser.error_log):
        raise Invalid(_TOO_DEEP)
    if not isinstance(page, HtmlElement):
        return Converted("")
    title = " ".join(page.xpath("string(//title[not(ancestor::svg)])").split())
    tables_from_roles(page)
    _name_icons(page)
    left_out = _replace_media(page)
    apply_styles(page)
    for element in page.xpath(_CONFLUENCE_FRAME) if page.xpath(_IS_CONFLUENCE) else ():
        element.drop_tree()
    etree.strip_elements(page, *_NOT_TEXT, with_tail=False)
    _level_small_text(page)
    _restore_headings(page)
    number_lists(page)
    simplify_tables(page)
    _make_plain(page)
    return Converted(html.tostring(page, encoding="unicode"), title, left_out=left_out)


def _tick_or_cross(element: HtmlElement) -> str | None:
    found = _TICK_OR_CROSS.search(element.get("class", ""))
    return found[1] if found else None


def _name_icons(page: HtmlElement) -> None:
    """An icon font draws in an empty element, and its tick or cross says what a plan includes."""
    for icon in list(page.iter("i", "span")):
        if len(icon) or not icon.attrib or (icon.text or "").strip():
            continue
        if (holder := next(icon.iterancestors("td", "li"), None)) is None:
            continue
        name = _tick_or_cross(icon)
        if holder.tag == "td" and not any(map(str.strip, holder.itertext())):
            name = icon.get("aria-label") or icon.get("title") or name
            if _ICON_CLASS.search(icon.get("class", "")):
                icon.tag, icon.text = "span", "[icon]"
        if name:
            icon.tag, icon.text = "span", f"[icon: {name}]"


def _replace_media(page: HtmlElement) -> Counter[str]:
    """A description stands for an image. In a table, a tick must not look like an empty cell."""
    left_out = Counter({_EMBEDDED: len(page.findall(".//embed"))})
    etree.strip_tags(page, "embed")  # The parser takes what follows one for its content.
    found = [(each, {up.tag for up in each.iterancestors()}) for each in page.iter(*_MEDIA)]
    for element, above in found:
        if not above.isdisjoint((*_NOT_TEXT, *_MEDIA)):
            continue
        name = _MEDIA[str(element.tag)]
        described = element.get("alt") or element.get("aria-label") or element.findtext("title")
        described = described or _tick_or_cross(element)
        left_out[name] += 1
        element.clear(keep_tail=True)
        element.tag = "span"
        element.text = f"[{name}: {described}]" if described else f"[{name}]" * ("td" in above)
    return left_out


def _restore_headings(page: HtmlElement) -> None:
    """The parser ends a heading at a paragraph inside it."""
    for heading in list(page.iter("h1", "h2", "h3", "h4", "h5", "h6")):
        following = heading.getnext()
        is_bare = not (heading.text or heading.tail or len(heading))
        if is_bare and following is not None and following.tag == "p":
            following.tag = heading.tag
            heading.drop_tree()


def _level_small_text(page: HtmlElement) -> None:
    for element in reversed(list(page.iter("sup", "sub"))):
        write = markup.superscript if element.tag == "sup" else markup.subscript
        for part in element.iter():
            part.text = part.text and write(part.text)
            if part is not element:
                part.tail = part.tail and write(part.tail)
        element.tag = "span"


def _make_plain(page: HtmlElement) -> None:
    for link in page.iter("a"):
        address = link.get("href", "").strip().lower()
        if not address or address.startswith(("#", "javascript:", "data:")):
            link.tag = "span"
    etree.strip_tags(page, "span", "font", "mark", "u", "ins", "abbr")
    in_code = {element for code in page.iter("pre") for element in code.iterdescendants()}
    for element in page.iter():
        if element.attrib:
            names = ("class",) if element.tag == "code" else _KEPT_ATTRIBUTES
            kept = {name: value for name in names if (value := element.get(name)) is not None}
            element.attrib.clear()
            element.attrib.update(kept)
        # A line break in the source is a space, and in Markdown could start a heading or a list.
        if element not in in_code:
            if element.text and "\n" in element.text and element.tag != "pre":
                element.text = element.text.replace("\n", " ")
            if element.tail and "\n" in element.tail:
                element.tail = element.tail.replace("\n", " ")
