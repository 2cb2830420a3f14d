"""How a question is put to a bot, and where the answer is in its reply."""

import json
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from urllib.parse import urlsplit

from app.errors import Invalid
from app.lib import http_client, text
from app.lib.limits import MAX_TEXT

CHECK_HEADER = "X-Goldloop-Check"
DEFAULT_CONCURRENCY, MAX_CONCURRENCY = 4, 32
DEFAULT_TIMEOUT, MAX_TIMEOUT = 60, 600

_COMPLETIONS = "/chat/completions"
_OPENAI_PATH = "choices.0.message.content"
_PLACEHOLDER = re.compile(r"\{\{\s*(question|id)\s*\}\}")
_HEADER_NAME = re.compile(r"[\w-]+", re.ASCII)
_STREAMED = re.compile(rb"\s*(?:data|event):")
_QUOTED = 200
# A shorter key is not hidden, because the gaps in ordinary words would reveal it.
_SHORTEST_HIDDEN = 6


class BadReply(Exception):
    """The bot replied, but with no answer."""


@dataclass(frozen=True, kw_only=True)
class Endpoint:
    """With no `body`, `url` is an OpenAI-compatible base address."""

    url: str
    key: str | None = field(default=None, repr=False)
    key_header: str | None = None
    model: str | None = None
    body: str | None = None
    answer_path: str | None = None
    concurrency: int = DEFAULT_CONCURRENCY
    timeout: float = DEFAULT_TIMEOUT

    def __post_init__(self) -> None:
        http_client.parse(self.url)
        if not 0 < self.timeout <= MAX_TIMEOUT:
            raise Invalid(f"The timeout must be above 0, and at most {MAX_TIMEOUT} seconds")
        if self.key and not (self.key.isascii() and self.key.isprintable()):
            raise Invalid("The bot's key has a character that a header cannot hold")
        if self.key_header and not _HEADER_NAME.fullmatch(self.key_header):
            raise Invalid("The key's header must be a name such as X-Api-Key")
        if self.body and not self.answer_path:
            raise Invalid("A body template needs the path to the answer, such as data.answer")
        if self.body and self._filled(self._template, "a", "") == self._filled(
            self._template, "b", ""
        ):
            raise Invalid('The body template must have "{{question}}" in one of its strings')

    @cached_property
    def _template(self) -> Any:
        try:
            return text.clean_json(json.loads(self.body or ""))
        except (ValueError, RecursionError) as error:
            example = '{"message": "{{question}}"}'
            raise Invalid(f"The body template must be JSON, such as {example}: {error}") from None

    @property
    def address(self) -> str:
        parts = urlsplit(self.url)
        base = parts.path.rstrip("/").removesuffix(_COMPLETIONS)
        return self.url if self.body else parts._replace(path=base + _COMPLETIONS).geturl()

    def headers(self, run_id: str) -> dict[str, str]:
        sent = {"Content-Type": "application/json", "Accept": "application/json"}
        if self.key and self.key_header:
            sent[self.key_header] = self.key
        elif self.key:
            sent["Authorization"] = f"Bearer {self.key}"
        return sent | {CHECK_HEADER: run_id}

    def request_for(self, question: str, case_id: str) -> bytes:
        if self.body:
            content = self._filled(self._template, question, case_id)
        else:
            content = {"messages": [{"role": "user", "content": question}], "stream": False}
            content |= {"model": self.model} if self.model else {}
        return json.dumps(content, ensure_ascii=False).encode()

    def _filled(self, part: Any, question: str, case_id: str) -> Any:
        """Fills the parsed template, so that no question can change the body's structure."""
        if isinstance(part, str):
            return _PLACEHOLDER.sub(lambda m: question if m[1] == "question" else case_id, part)
        if isinstance(part, list):
            return [self._filled(each, question, case_id) for each in part]
        if isinstance(part, dict):
            return {name: self._filled(each, question, case_id) for name, each in part.items()}
        return part

    def answer_in(self, reply: bytes) -> str:
        path = self.answer_path or _OPENAI_PATH
        try:
            found = json.loads(reply)
        except (ValueError, RecursionError):
            if _STREAMED.match(reply):
                raise BadReply(
                    "The bot streamed its reply. Ask it for one piece of JSON, as with "
                    '"stream": false in the body template'
                ) from None
            raise BadReply(f"The bot's reply is not JSON{self.quoted(reply)}") from None
        try:
            for step in re.findall(r"[^.\[\]]+", path.removeprefix("$")):
                found = found[int(step)] if isinstance(found, list) else dict.get(found, step)
        except (LookupError, TypeError, ValueError):
            found = None
        if isinstance(found, list):
            parts = (part.get("text") for part in found if isinstance(part, dict))
            found = "".join(part for part in parts if isinstance(part, str)) or None
        if not isinstance(found, str):
            raise BadReply(f"The bot's reply has no text at {path}{self.quoted(reply)}")
        answer = self.without_key(text.clean(found))
        if len(answer) > MAX_TEXT:
            raise BadReply(f"The bot's answer is longer than {MAX_TEXT:,} characters")
        return answer

    def quoted(self, reply: bytes) -> str:
        """The start of a reply, to end an error with."""
        # The key is hidden first, because shortening could leave a part of it.
        said = " ".join(self.without_key(reply.decode(errors="replace")).split())
        return f": {text.shorten(said, _QUOTED)}" if said else ""

    def without_key(self, words: str) -> str:
        """Servers quote the key that they refuse, with or without a scheme such as Bearer."""
        secret = (self.key or "").rpartition(" ")[2]
        if len(secret) < _SHORTEST_HIDDEN:
            return words
        for spelling in (secret, secret.replace("/", r"\/")):
            words = words.replace(spelling, "[hidden]")
        return words
