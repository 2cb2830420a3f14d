"""Loads litellm offline, addresses a model through it, and explains its failures."""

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
_OUT_OF_CREDIT = re.compile(
    r"insufficient_quota|exceeded your current quota|credit balance is too low", re.I
)
_GOOGLE_MISSING = re.compile(r"No module named 'google|Google Cloud SDK not found")
# litellm reports each of these finish reasons as "stop", which would pass half an answer as whole.
_FAILED_FINISHES = ("error", "ERROR", "network_error", "insufficient_system_resource", "aborted")
# They become this reason, which litellm's types allow and which it gives to nothing else.
FAILED_FINISH = "finish_reason_unspecified"
BROKE_OFF = "The model server broke off its answer before the end"

# The dashboard and the manual suggest these. A test fails once litellm marks one as retiring.
SUGGESTED_MODELS = {
    "OpenAI": "openai/gpt-6.1-terra",
    "Anthropic": "anthropic/claude-sonnet-5-5",
    "Ollama": "ollama_chat/qwen3",
}


@cache
def litellm() -> Any:
    """Imports litellm on first use, because that takes seconds and hundreds of megabytes."""
    # Without these, the import fetches files and reads stray .env files.
    os.environ["LITELLM_OFFLINE_MODE"] = "true"
    os.environ["LITELLM_LOCAL_MODEL_COST_MAP"] = "True"
    os.environ["LITELLM_MODE"] = "PRODUCTION"
    library: Any = importlib.import_module("litellm")
    library.suppress_debug_info = True
    # Its embedding call reads max_retries=0 as "use this default".
    library.DEFAULT_MAX_RETRIES = 0
    # It keeps no public record of the reason that a server gave, so its own table is corrected.
    helpers = importlib.import_module("litellm.litellm_core_utils.core_helpers")
    corrections = dict.fromkeys((*_FAILED_FINISHES, FAILED_FINISH), FAILED_FINISH)
    getattr(helpers, "_FINISH_REASON_MAP", {}).update(corrections)
    return library


def retirement_date(model: str) -> str | None:
    """The day on which the provider shuts the model down, by litellm's bundled catalogue."""
    catalogue = litellm().model_cost
    entry = catalogue.get(model) or catalogue.get(model.partition("/")[2]) or {}
    day: str | None = entry.get("deprecation_date")
    return day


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
        detail = self._without_secrets(str(error))
        return (
            self._explain_refusal(error, detail)
            or self._explain_fault(error, detail)
            or f"The model server failed: {detail[:_MAX_DETAIL]}"
        )

    def _explain_refusal(self, error: Exception, detail: str) -> str | None:
        status = status_of(error)
        if is_out_of_credit(error):
            return (
                "The account at the model's provider has run out of credit or quota. "
                "Check its plan and billing"
            )
        if status == 403:
            return f"The model server refused access to {self.model}: {detail[:_MAX_DETAIL]}"
        if status == 401 or "api_key" in detail.lower():
            return f"The model server refused the key. Check {self.setting}_API_KEY"
        if status == 404:
            day = None if self.api_base else retirement_date(self.model)
            retired = f", whose retirement date is {day}" if day else ""
            return (
                f"The model server does not know the model {self.model}{retired}. "
                f"Check {self.setting}_MODEL and {self.setting}_API_BASE"
            )
        if status == 429:
            return "The model server is rate limiting requests. Try again shortly"
        return None

    def _explain_fault(self, error: Exception, detail: str) -> str | None:
        if _GOOGLE_MISSING.search(str(error)):
            return (
                f"{self.model} needs Google's login library. "
                "Install Goldloop with the extra that has it: goldloop[vertex]"
            )
        if "LLM Provider NOT provided" in detail:
            return f"{self.setting}_MODEL must name its provider, as in openai/{self.model}"
        if "Stream ended before" in detail or re.search(r"finish_reason(: error|=abort)", detail):
            return BROKE_OFF
        if status_of(error) == 408:
            return "The model server did not answer in time"
        if is_unreachable(error):
            return f"The model server could not be reached. Check {self.setting}_API_BASE"
        return None

    def _without_secrets(self, detail: str) -> str:
        secrets = [value for name, value in os.environ.items() if re.search("KEY|TOKEN", name)]
        secrets = [secret for secret in secrets if len(secret) >= 8]
        for secret in [self.api_key.get_secret_value(), *secrets] if self.api_key else secrets:
            detail = detail.replace(secret, "…")
        first_line = detail.strip().partition("\n")[0]
        first_line = first_line.partition(" Original exception:")[0]
        return _KEY_LIKE.sub("…", _LITELLM_PREFIXES.sub("", first_line))


def status_of(error: Exception) -> int | None:
    status = getattr(error, "status_code", None)
    return status if isinstance(status, int) else None


def is_unreachable(error: Exception) -> bool:
    return re.search(r"connection (error|refused)|cannot connect", str(error), re.I) is not None


def is_out_of_credit(error: Exception) -> bool:
    """OpenAI sends this as a 429, but no wait mends it."""
    # Gemini words its limit for a minute in the same way, and adds when to try again.
    passing = re.search(r"retry in|retryDelay", str(error))
    return status_of(error) == 402 or bool(_OUT_OF_CREDIT.search(str(error)) and not passing)
