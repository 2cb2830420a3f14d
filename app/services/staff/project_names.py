"""Turns the names that a person types for a team and a project into the parts of an address."""

import re

from app.errors import Invalid
from app.retrieval import words

_MAX_LENGTH = 255


def team_slug(name: str) -> str:
    """A name that is an address already stays, since a command may have made that team."""
    return name if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", name) else _slug(name, "team")


def project_slug(name: str) -> str:
    return _slug(name, "project")


def _slug(name: str, owner: str) -> str:
    joined = re.sub(r"['’]", "", words.fold(name))
    slug = "-".join(re.findall(r"[a-z0-9]+(?:-+[a-z0-9]+)*", joined))[:_MAX_LENGTH].rstrip("-")
    if not slug:
        raise Invalid(
            f"The {owner}'s name becomes part of its address, so it needs a Latin letter or digit"
        )
    return slug
