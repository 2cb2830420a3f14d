"""The demo's bot as an OpenAI-compatible endpoint, saved for the Checks page."""

from flask import Blueprint, jsonify, request
from flask.typing import ResponseReturnValue
from pydantic import BaseModel, Field

from app.demo import bot
from app.demo.sample import PROJECT, SUPPORT_AGENT
from app.errors import NotFound
from app.models.checks import SavedBot
from app.models.knowledge import DocumentKind
from app.models.projects import Project
from app.services.checks import saved_bots
from app.services.checks.endpoints import Endpoint
from app.services.knowledge import document_search
from app.services.projects import projects
from app.services.projects.permissions import operator_actor

blueprint = Blueprint("demo_checks", __name__, url_prefix="/demo/v1")

NAME = "Demo bot"
WITH_EXAMPLES, WITHOUT_EXAMPLES = "with-golden-examples", "without-golden-examples"


class _Turn(BaseModel):
    content: str = Field(max_length=2000)


class _Completion(BaseModel):
    model: str = WITH_EXAMPLES
    messages: list[_Turn] = Field(min_length=1)


@blueprint.post("/chat/completions")
def complete() -> ResponseReturnValue:
    """It records nothing, so a check adds nothing to the stats."""
    asked, project = _Completion.model_validate(request.get_json()), projects.get(PROJECT)
    question = asked.messages[-1].content
    if asked.model == WITH_EXAMPLES:
        answer = bot.reply_to(project, question).text
    elif asked.model == WITHOUT_EXAMPLES:
        answer = _from_articles_alone(project, question)
    else:
        raise NotFound(f"The demo's models are {WITH_EXAMPLES} and {WITHOUT_EXAMPLES}")
    message = {"role": "assistant", "content": answer}
    return jsonify(model=asked.model, choices=[{"message": message, "finish_reason": "stop"}])


def _from_articles_alone(project: Project, question: str) -> str:
    found = document_search.search(project, question, 1, DocumentKind.ARTICLE)
    return found[0].passage.text if found else "Sorry, I could not find that."


def _saved_bot() -> SavedBot | None:
    bots = saved_bots.of_project(projects.get(PROJECT))
    return next((each for each in bots if each.name == NAME), None)


def save_bot(server_url: str) -> None:
    """Runs on every start, since the port may have changed."""
    operator = operator_actor(projects.get(PROJECT))
    endpoint = Endpoint(url=server_url + (blueprint.url_prefix or ""), model=WITH_EXAMPLES)
    if saved := _saved_bot():
        saved.url = endpoint.url
    else:
        choices = saved_bots.Choices(name=NAME, endpoint=endpoint, agent_id=SUPPORT_AGENT)
        saved_bots.create(operator, choices)


@blueprint.app_template_global()
def demo_check() -> dict[str, object]:
    """What the guide on the Checks pages needs."""
    return {"bot": _saved_bot(), "with": WITH_EXAMPLES, "without": WITHOUT_EXAMPLES}
