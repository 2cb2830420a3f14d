"""Finds the user's question in what a model call or a function was given."""

import zlib
from itertools import islice
from typing import Any

from app.ingest.content import messages, prompts, values
from app.ingest.content.messages import ChatMessage
from app.lib import text
from app.lib.limits import MAX_ID
from app.services.traces.shapes import Input

_MAX_TURNS = 40
_MAX_DEPTH = 6
_MAX_CANDIDATES = 10
# So much of a template's start is the same at every question.
_TEMPLATE_START = 8
_QUESTION_KEYS = (
    *("question", "query", "sys.query", "user_input", "user_message", "user_msg", "user_query"),
    *("query_str", "task", "new_message"),
    *("message", "messages", "input", "inputs", "prompt", "text", "content"),
    *("contents", "kwargs", "body", "data", "query_bundle", "template_variables"),
)
# LangChain's `Command`, and the settings of a run, hold no question.
_NOT_SEARCHED = ("args", "tools", "config", "metadata", "update", "resume", "init_state")


def read(value: Any, instructions: Any = None, *, is_prompt: bool = False) -> Input | None:
    """Reads an input. `instructions` is a system prompt that the tracer keeps apart from it."""
    if isinstance(value, dict):
        instructions = instructions or values.first_of(value, "system", "instructions")
    system = messages.read_all({"role": "system", "content": instructions}) if instructions else []
    if values.is_redacted(value):
        return Input(is_redacted=True)
    found = _search(value, system, is_prompt, 0) or _unnamed_texts(value)
    if found and values.first_of(value, "previous_response_id"):
        found.has_remote_history = True
    return found


def _search(value: Any, system: list[ChatMessage], is_prompt: bool, depth: int) -> Input | None:
    """Looks for a chat, or for a text whose key says that it is the question."""
    if chat := messages.read_all(value):
        return _from_chat(system + chat)
    if isinstance(value, str):
        if not (question := values.for_people(value)):
            return None
        if is_prompt or system:
            return _from_chat([*system, ChatMessage("user", [question])])
        question = prompts.without_known_template(question.strip())
        return Input(question=question, is_chore=prompts.is_chore(question))
    if messages.are_blocks(value):
        return _from_chat(system + messages.read_all({"role": "user", "content": value}))
    if depth == _MAX_DEPTH:
        return None

    for inner in _places(value):
        if found := _search(inner, system, is_prompt, depth + 1):
            earlier = values.first_of(value, "chat_history", "history")
            found.history = found.history or _history(messages.read_all(earlier))
            return found
    return None


def _places(value: Any) -> list[Any]:
    """Lists the values that may hold the question, the likeliest first."""
    if isinstance(value, list):
        # JavaScript's arguments are a plain list, and none of its texts is named.
        has_texts = len(value) > 1 and any(isinstance(each, str) for each in value)
        return [each for each in value[:10] if not (has_texts and isinstance(each, str))]
    if not isinstance(value, dict):
        return []
    # Beside another sentence, a `text` may as well be the document that a question is about.
    sentences = sum(isinstance(each, str) and " " in each for each in value.values())
    keys = [key for key in _QUESTION_KEYS if key in value]
    named = [value[key] for key in keys if sentences < 2 or key not in ("text", "content")]
    arguments = value.get("args")
    if isinstance(arguments, list):
        named += [each for each in arguments[:10] if not isinstance(each, str)]
    # A Haystack pipeline takes an object for each of its components.
    if value and all(isinstance(each, dict) for each in value.values()):
        inner = [
            each for key, each in value.items() if key not in (*_QUESTION_KEYS, *_NOT_SEARCHED)
        ]
        named += sorted(inner, key=_first_question_key)
    return named


def _first_question_key(value: dict[str, Any]) -> int:
    ranks = (rank for rank, key in enumerate(_QUESTION_KEYS) if key in value)
    return next(ranks, len(_QUESTION_KEYS))


def _unnamed_texts(value: Any) -> Input | None:
    """Returns a function's arguments, or the values of a state whose keys say nothing."""
    if isinstance(value, dict) and ("args" in value or "kwargs" in value):
        by_name = value.get("kwargs")
        in_order = value["args"] if isinstance(value.get("args"), list) else []
        given = [*in_order, *(by_name.values() if isinstance(by_name, dict) else ())]
    elif isinstance(value, dict):
        given = [each for key, each in value.items() if key not in _NOT_SEARCHED]
        given = [each for each in given if isinstance(each, str) and " " in each]
    else:
        given = value if isinstance(value, list) else []
    texts = tuple(islice(filter(None, map(values.for_people, given)), _MAX_CANDIDATES))
    return Input(candidates=texts) if texts else None


def _from_chat(chat: list[ChatMessage]) -> Input:
    system = text.clean("\n".join(each.text for each in chat if each.role == "system")).strip()
    at = _last_from_the_user(chat)
    if at is None:
        results = [key for message in chat for key in message.results if key]
        return Input(
            prompt_key=_key(system),
            is_later_round=any(message.role != "system" for message in chat),
            resumes=text.clean(min(results))[:MAX_ID] if results else None,
            is_chore=prompts.is_chore_instruction(system),
        )
    typed = [block for block in chat[at].texts if not prompts.is_attached_text(block)]
    said = values.cleaned("\n\n".join(typed or chat[at].texts).strip()) or ""
    if values.is_redacted(said):
        return Input(is_redacted=True)

    question = prompts.without_known_template(said)
    inner = prompts.inner_question(question)
    return Input(
        question=question or None,
        inner_question=inner,
        history=_history(chat[:at]),
        prompt_key=_key(system + (said[:_TEMPLATE_START] if inner or said != question else "")),
        is_later_round=any(each.role == "assistant" or each.results for each in chat[at:]),
        # Dify tests a model with this one word.
        is_chore=(len(chat) == 1 and question == "ping")
        or prompts.is_chore(question)
        or prompts.is_chore_instruction(system),
        seems_a_chore=prompts.seems_a_chore(question) or prompts.seems_a_chore(system[:120]),
        prefill=_prefill(chat[-1]),
        asks_for_json="json" in question.lower() and "json" not in system.lower(),
    )


def _prefill(last: ChatMessage) -> str | None:
    """Returns the last message if it is a reply that breaks off in the middle of a sentence."""
    start = values.cleaned(last.text) if last.role == "assistant" and not last.calls else None
    return start if start and len(start) < 200 and start.rstrip()[-1] not in ".!?。" else None


def _key(prompt: str) -> str | None:
    return f"{zlib.crc32(prompt.encode()):x}" if prompt else None


def _last_from_the_user(chat: list[ChatMessage]) -> int | None:
    """Finds the last message that the user wrote. Tools and frameworks use that role too."""
    for at in reversed(range(len(chat))):
        if chat[at].role == "user" and not (at and _is_injected(chat[at], chat[at - 1])):
            return at
    return None


def _is_injected(message: ChatMessage, previous: ChatMessage) -> bool:
    """Whether a program wrote this message of the user's, in the middle of a turn."""
    if previous.role == "user":
        return bool(message.texts) and all(map(prompts.is_attached_text, message.texts))
    if prompts.is_feedback(message.text):
        return True
    if message.results:
        # Text beside a tool's result goes with it, unless that result ended the turn before.
        has_ended = any(call.gives_the_answer() for call in previous.calls)
        return bool(previous.calls) and not (has_ended or message.text.endswith("?"))
    return not message.texts and bool(previous.calls or previous.results)


def _history(chat: list[ChatMessage]) -> tuple[dict[str, str], ...]:
    turns = []
    for message in reversed(chat):
        if message.role in ("user", "assistant") and (said := values.cleaned(message.text.strip())):
            turns.append({"role": message.role, "content": said})
        if len(turns) == _MAX_TURNS:
            break
    return tuple(reversed(turns))
