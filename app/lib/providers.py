"""The one door to litellm: loading it offline, addressing a model, and explaining a failure."""

import importlib
import os
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from pydantic import SecretStr

_KEY_LIKE = re.compile(r"\b(?:sk|pk|key|gsk|xai)[-_][\w*.-]{6,}|(?<=Bearer )\S+|(?<=://)[^/\s]+@")
_LITELLM_PREFIXES = re.compile(r"^(?:(?:litellm\.)?\w+(?:Error|Exception)\s*[:-]\s*)+")
_MAX_DETAIL = 200


@cache
def litellm() -> Any:
    """Takes seconds and hundreds of megabytes, so only a process that calls a model does it."""
    # Without these, the import fetches files and reads stray .env files.
    os.environ["LITELLM_OFFLINE_MODE"] = "true"
    os.environ["LITELLM_LOCAL_MODEL_COST_MAP"] = "True"
    os.environ["LITELLM_MODE"] = "PRODUCTION"
    library: Any = importlib.import_module("litellm")
    library.suppress_debug_info = True
    # Its embedding call reads max_retries=0 as "use this default".
    library.DEFAULT_MAX_RETRIES = 0
    return library


@dataclass(frozen=True)
class Endpoint:
    model: str
    api_base: str | None
    api_key: SecretStr | None
    # The start of the names of its settings, such as GOLDLOOP_LLM.
    setting: str

    def arguments(self) -> dict[str, Any]:
        model, key = self.model, self.api_key.get_secret_value() if self.api_key else None
        if self.api_base and model.partition("/")[0] not in litellm().provider_list:
            model = f"openai/{model}"
        if self.api_base and model.startswith("openai/"):
            # The OpenAI client insists on a key, and would send OPENAI_API_KEY to this address.
            key = key or "none"
        return {"model": model, "api_base": self.api_base, "api_key": key, "max_retries": 0}

    def explain(self, error: Exception) -> str:
        """Plain words that name the setting to check, and never a key."""
        status, detail = status_of(error), self._without_secrets(str(error))
        if status in (401, 403) or "api_key" in detail.lower():
            return f"The model server refused the key. Check {self.setting}_API_KEY"
        if status == 404:
            return (
                f"The model server does not know the model {self.model}. "
                f"Check {self.setting}_MODEL and {self.setting}_API_BASE"
            )
        if status == 429:
            return "The model server is rate limiting requests. Try again shortly"
        if "LLM Provider NOT provided" in detail:
            return f"{self.setting}_MODEL must name its provider, as in openai/{self.model}"
        if "Stream ended before" in detail:
            return "The model's answer broke off before its end"
        if status == 408:
            return "The model server did not answer in time"
        if is_unreachable(error):
            return f"The model server could not be reached. Check {self.setting}_API_BASE"
        return f"The model server failed: {detail[:_MAX_DETAIL]}"

    def _without_secrets(self, detail: str) -> str:
        secrets = [value for name, value in os.environ.items() if re.search("KEY|TOKEN", name)]
        secrets = [secret for secret in secrets if len(secret) >= 8]
        for secret in [self.api_key.get_secret_value(), *secrets] if self.api_key else secrets:
            detail = detail.replace(secret, "…")
        first_line = detail.strip().partition("\n")[0]
        return _KEY_LIKE.sub("…", _LITELLM_PREFIXES.sub("", first_line))


def status_of(error: Exception) -> int | None:
    status = getattr(error, "status_code", None)
    return status if isinstance(status, int) else None


def is_unreachable(error: Exception) -> bool:
    return re.search(r"connection (error|refused)|cannot connect", str(error), re.I) is not None
