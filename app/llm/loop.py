"""The tool loop: the model looks things up as it sees fit, and then writes an answer."""

import json
import logging
from contextlib import suppress
from typing import Any

from app.database.transactions import release_connection
from app.errors import Invalid
from app.lib import text
from app.lib.limits import MAX_TEXT
from app.llm import model, prompt, sources, tools
from app.llm.model import ChatMessage, ModelFailed, PromptTooLong, Reply, ToolsRefused
from app.llm.prompt import Case
from app.llm.reporter import Abandoned, Reporter
from app.models.base import db
from app.models.projects import Project
from app.models.suggestions import Suggestion

log = logging.getLogger(__name__)

MAX_TOOL_ROUNDS = 5
MAX_CALLS_PER_ROUND = 8


def run(suggestion: Suggestion) -> None:
    """Runs a claimed suggestion until it is done or has failed. It never changes a vote."""
    project = db.session.get_one(Project, suggestion.project_id)
    reporter = Reporter(project, suggestion)
    with suppress(Abandoned):
        try:
            case = Case.of(suggestion.feedback, suggestion.instruction)
            reporter.finish(answer_in(_Loop(project, reporter).draft(case)))
        except ModelFailed as failure:
            reporter.fail(str(failure))
        except Abandoned:
            raise
        except Exception:
            log.exception("A suggestion failed")
            db.session.rollback()
            reporter.fail("An internal error stopped the suggestion. The server's log has more")


def answer_in(reply: Reply) -> str:
    answer = text.usable_answer(text.clean(reply.message.get("content") or ""))
    if reply.finish_reason == "length" or len(answer or "") > MAX_TEXT:
        raise ModelFailed("The model reached its length limit before it finished the answer")
    if reply.finish_reason == "content_filter":
        raise ModelFailed("The model's content filter withheld the answer")
    if answer is None and reply.message.get("tool_calls"):
        raise ModelFailed(f"The model was still calling tools after {MAX_TOOL_ROUNDS} rounds")
    if answer is None:
        raise ModelFailed(model.empty_answer_message())
    return answer.strip()


class _Loop:
    def __init__(self, project: Project, reporter: Reporter) -> None:
        self._project = project
        self._reporter = reporter

    def draft(self, case: Case) -> Reply:
        try:
            try:
                return self._with_tools(case.trimmed(prompt.USUAL_BUDGET))
            except ToolsRefused:
                return self._with_sources(case.trimmed(prompt.USUAL_BUDGET), most=8)
        except PromptTooLong:
            self._reporter.step("Shortened the prompt to fit the model")
            return self._with_sources(case.trimmed(prompt.SHORT_BUDGET), most=2)

    def _ask(self, messages: list[ChatMessage], **options: Any) -> Reply:
        self._reporter.watch("")
        release_connection()
        reply = model.complete(messages, self._reporter.watch, **options)
        self._reporter.tokens += reply.tokens
        return reply

    def _with_tools(self, case: Case) -> Reply:
        messages, definitions = prompt.opening(case), tools.definitions()
        for _ in range(MAX_TOOL_ROUNDS):
            reply = self._ask(messages, tools=definitions)
            # The finish reason is ignored, because some servers say "stop" with tool calls.
            calls = reply.message.get("tool_calls")
            if not calls:
                return reply
            results = [self._result_of(call, position) for position, call in enumerate(calls)]
            messages += [reply.message, *results]
        # The tools stay in the request, because some servers refuse tool history without them.
        return self._ask([*messages, prompt.last_round()], tools=definitions, tool_choice="none")

    def _with_sources(self, case: Case, most: int) -> Reply:
        found = sources.in_documents(self._project, case.topic, kind=None)
        found = (found + sources.in_golden_examples(self._project, case.topic))[:most]
        self._reporter.step("Searched on the model's behalf", found)
        return self._ask(prompt.opening(case, [source.content for source in found]))

    def _result_of(self, call: dict[str, Any], position: int) -> ChatMessage:
        result: dict[str, Any]
        try:
            tool = tools.parse(call["function"].get("name") or "", _arguments_of(call))
            if position >= MAX_CALLS_PER_ROUND:
                raise Invalid(f"At most {MAX_CALLS_PER_ROUND} calls can run at once")
            found = tool.run(self._project)
        except Invalid as refusal:
            self._reporter.step("Sent a faulty tool call back to the model")
            result = {"error": str(refusal)}
        else:
            self._reporter.tool_calls += 1
            self._reporter.step(tool.step(), found)
            result = {"results": [source.content for source in found]}
        content = json.dumps(result, ensure_ascii=False)
        return {"role": "tool", "tool_call_id": call["id"], "content": content}


def _arguments_of(call: dict[str, Any]) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        arguments = json.loads(call["function"].get("arguments") or "{}")
        if isinstance(arguments, dict):
            return arguments
    # The call is replayed, and litellm parses its arguments for Anthropic and Ollama.
    call["function"]["arguments"] = "{}"
    raise Invalid("The arguments were not a valid JSON object")
