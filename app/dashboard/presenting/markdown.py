"""Answers' Markdown and users' plain text, as HTML that can run nothing and load nothing."""

from collections.abc import Sequence
from typing import Any

import nh3
from markdown_it import MarkdownIt
from markdown_it.token import Token
from markupsafe import Markup

from app.dashboard.presenting import markdown_rules
from app.dashboard.presenting.highlights import highlight
from app.lib import text

# Parsing is slow enough that a longer text is shown as it was typed.
_MAX_PARSED = 60_000
_WRAP_WIDTHS = range(55, 101)
_BLOCKS = {"p", "ul", "ol", "blockquote", "table", "h3", "h4", "h5", "h6"}
_CLEANER = nh3.Cleaner(
    tags=_BLOCKS
    | {"a", "br", "code", "em", "hr", "li", "mark", "pre", "s", "strong"}
    | {"tbody", "td", "th", "thead", "tr"},
    attributes={"a": {"href"}, "ol": {"start"}},
    set_tag_attribute_values={"a": {"target": "_blank"}}
    | {tag: {"dir": "auto"} for tag in _BLOCKS},
    url_schemes={"http", "https", "mailto"},
    link_rel="noopener noreferrer nofollow",
)


def _text(_self: object, tokens: Sequence[Token], index: int, _options: object, env: Any) -> str:
    return str(highlight(tokens[index].content, env["query"]))


def _soft_break(
    _self: object, tokens: Sequence[Token], index: int, _options: object, _env: Any
) -> str:
    """Chats show single line breaks, but one in mid-sentence is only where a source was wrapped."""
    before, after = tokens[index - 1].content, tokens[(index + 1) % len(tokens)].content
    wrapped = len(before) in _WRAP_WIDTHS and (after[:1].islower() or before[-1] not in ".!?:。")
    return " " if wrapped else "<br>"


def _image(_self: object, tokens: Sequence[Token], index: int, _options: object, _env: Any) -> str:
    """An image becomes a link, as loading it would tell its host that a reviewer is reading."""
    image = tokens[index]
    label = f"image: {image.content}" if image.content else "image"
    return str(Markup('<a href="{}">[{}]</a>').format(image.attrGet("src"), label))


def _heading(
    _self: object, tokens: Sequence[Token], index: int, _options: object, _env: Any
) -> str:
    """Headings move two levels down, below the page's own."""
    token = tokens[index]
    return f"<{'/' if token.nesting < 0 else ''}h{min(int(token.tag[1]) + 2, 6)}>"


_PARSER = MarkdownIt("commonmark", {"html": False}).enable(["table", "strikethrough"])
markdown_rules.add_to(_PARSER)
_PARSER.add_render_rule("text", _text)
_PARSER.add_render_rule("softbreak", _soft_break)
_PARSER.add_render_rule("image", _image)
_PARSER.add_render_rule("heading_open", _heading)
_PARSER.add_render_rule("heading_close", _heading)


def as_typed(source: str | None, query: str | None = None) -> Markup:
    """Users type no Markdown, and reading it as such would drop their stars and backslashes."""
    marked = highlight(text.without_inline_data(source or ""), query)
    return Markup('<p class="verbatim" dir="auto">{}</p>').format(marked)


def render(source: str | None, query: str | None = None) -> Markup:
    readable = text.without_inline_data(source or "")
    if len(readable) > _MAX_PARSED:
        return as_typed(readable, query)
    return Markup(_CLEANER.clean(_PARSER.render(readable, {"query": query})))
