"""What templates can call."""

import json
from urllib.parse import urlencode

from flask import Flask, request, url_for

from app.dashboard.presenting import clock, diffs, highlights, markdown
from app.lib import text


def url_with(**changes: object) -> str:
    """This page's address, with some of its query changed."""
    query = {name: value for name, value in (request.args.to_dict() | changes).items() if value}
    return url_for(request.endpoint or "", **(request.view_args or {})) + query_string(query)


def query_string(query: dict[str, object]) -> str:
    # Not through url_for, which reads names such as _external as its own options.
    return f"?{urlencode(query)}" if query else ""


def web_link(url: object) -> str | None:
    """An address from outside, if following it runs no script."""
    return url if isinstance(url, str) and url.lower().startswith(("http://", "https://")) else None


def as_text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def percent(share: float | None) -> str:
    return "no votes" if share is None else f"{share:.0%}"


def init_app(app: Flask) -> None:
    app.jinja_env.filters.update(
        as_text=as_text,
        as_typed=markdown.as_typed,
        ago=clock.ago,
        day=clock.day,
        duration=clock.duration,
        exact_time=clock.exact,
        excerpt=highlights.excerpt,
        highlight=highlights.highlight,
        markdown=markdown.render,
        markdown_excerpt=highlights.markdown_excerpt,
        number="{:,}".format,
        percent=percent,
        plural=text.plural,
        usable_answer=text.usable_answer,
        web_link=web_link,
        without_inline_data=text.without_inline_data,
        without_reasoning=text.without_reasoning,
    )
    app.jinja_env.globals.update(
        url_with=url_with, viewer_zone=clock.viewer_zone, word_diff=diffs.word_diff
    )
