"""What a model server's refusals have shown about the requests that it takes."""

import re
from typing import Any

from app.lib import providers

# Some servers need these back with a tool call, and others refuse the very field that they sent.
_REPLAYED_FIELDS = (
    "reasoning_content",
    "reasoning_details",
    "reasoning_items",
    "thinking_blocks",
    "provider_specific_fields",
)
_NOT_TAKEN = re.compile(
    r"unsupported|not (supported|permitted|allowed)|unknown|unrecognized|unexpected", re.I
)
_NO_SUCH_MODEL = re.compile(r"not exist|not found|not a valid model|unknown model", re.I)


class ServerQuirks:
    def __init__(self) -> None:
        self._refused_fields: frozenset[str] = frozenset()
        # In openai/gpt-oss-20b the prefix may be litellm's provider, or a part of the model's name.
        self._name_has_prefix = False

    def applied_to(self, request: dict[str, Any]) -> dict[str, Any]:
        messages = [
            {name: value for name, value in message.items() if name not in self._refused_fields}
            for message in request["messages"]
        ]
        model = f"openai/{request['model']}" if self._name_has_prefix else request["model"]
        return request | {"model": model, "messages": messages}

    def learn_from(self, error: Exception, sent: dict[str, Any]) -> None:
        if providers.status_of(error) not in (400, 404, 422):
            return
        words = str(error)
        if _NOT_TAKEN.search(words):
            self._refused_fields |= {name for name in _REPLAYED_FIELDS if name in words}
        provider, _, name = sent["model"].partition("/")
        ambiguous = provider == "openai" and sent["api_base"]
        if ambiguous and name in words and _NO_SUCH_MODEL.search(words):
            self._name_has_prefix = not name.startswith("openai/")
