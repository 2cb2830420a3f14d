"""The Answers page: all that the bot has said, whether or not anyone voted on it."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

from flask import render_template, request, url_for
from flask.typing import ResponseReturnValue
from htmx_flask import make_response
from htmx_flask import request as htmx_request

from app.dashboard.fields import choice_in_address
from app.dashboard.guard import current_actor, current_project, needs
from app.dashboard.navigation import MenuEntry
from app.dashboard.pages import PAGE_SIZE, PageBlueprint, from_htmx, go, page_offset
from app.dashboard.presenting.clock import viewer_zone
from app.dashboard.presenting.filters import query_string
from app.database.transactions import writing
from app.errors import Invalid
from app.jobs.word_indexes import index_before_search
from app.lib import times
from app.lib.limits import MAX_SEARCH
from app.models.chats import Message
from app.models.feedback import Status
from app.services.chats import citations, message_list, transcripts
from app.services.chats.message_filter import MessageFilter, Rated
from app.services.counts import daily_counts
from app.services.golden import usage
from app.services.projects.permissions import Permission
from app.services.votes import marks, tallies
from app.services.votes import queries as vote_queries
from app.services.votes.feedback_filter import FeedbackFilter

blueprint = PageBlueprint("answers", "/answers")
menu_entry = MenuEntry("main", 25, "Answers", "answers.index", icon="chats")

# How many of a chat's answers are shown on either side of the open one.
_REACH, _MAX_REACH = 20, 2000
_VOTES = 20


@dataclass(frozen=True)
class AnswersView:
    """The page's filters and place, all of which are in its address."""

    # Only links set these.
    LINKED_FILTERS: ClassVar = {
        "conversation": "Conversation {}",
        "user": "User {}",
        "example": "Used one golden example",
        "topic": "One topic",
        "source": "Cited one source",
        "used_example": "Used an example",
        "inferred": "Guessed from a trace",
    }
    # Filters whose control is out of sight, and how each is shown while it is on.
    CHIPS: ClassVar = {"agent": "Agent: {}", "from": "From {}", "to": "To {}", **LINKED_FILTERS}

    values: dict[str, str]
    page: int

    @classmethod
    def from_request(cls) -> Self:
        names = ("search", "rated", *cls.CHIPS)
        values = {name: value for name in names if (value := request.args.get(name, "")).strip()}
        return cls(values, page_offset() // PAGE_SIZE + 1)

    @property
    def search(self) -> str | None:
        return self.values.get("search")

    def filter(self) -> MessageFilter:
        if len(self.search or "") > MAX_SEARCH:
            raise Invalid(f"search: at most {MAX_SEARCH} characters")
        return MessageFilter(
            search=self.search,
            conversation_id=self.values.get("conversation"),
            user_id=self.values.get("user"),
            agent_id=self.values.get("agent"),
            example_id=self.values.get("example"),
            topic_id=self.values.get("topic"),
            source=citations.tag_in_address(self.values.get("source")),
            used_example="used_example" in self.values,
            inferred="inferred" in self.values or None,
            rated=choice_in_address("rated", Rated),
            since=times.since("from", self.values.get("from"), viewer_zone()),
            until=times.until("to", self.values.get("to"), viewer_zone()),
        )

    def url(self, endpoint: str = "answers.index", **changes: Any) -> str:
        query = self.values | {"page": self.page} | changes
        if query["page"] == 1:
            del query["page"]
        return url_for(endpoint) + query_string({k: v for k, v in query.items() if v})


def _item(message: Message | None) -> dict[str, Any]:
    if message is None:
        return {"message": None}
    reach = min(max(request.args.get("reach", _REACH, type=int), _REACH), _MAX_REACH)
    chat = transcripts.chat_around(message, reach)
    on_it = FeedbackFilter(message_id=message.external_id)
    return {
        "message": message,
        "chat": chat,
        "wider": reach * 5 if reach < _MAX_REACH else None,
        "chat_tallies": tallies.by_message(each.id for each in chat.messages),
        "votes": vote_queries.summaries(current_project(), on_it, _VOTES, 0),
        "complaint": marks.complaint_about(message),
        "example": usage.behind(message) if message.golden_example_ids else None,
    }


def _render_item(message: Message, told: str | None = None) -> str:
    view = AnswersView.from_request()
    return render_template("answers/item_update.html", view=view, told=told, **_item(message))


@blueprint.get("")
@needs(Permission.VIEW)
def index() -> ResponseReturnValue:
    project, view, named = current_project(), AnswersView.from_request(), request.args.get("item")
    if named and from_htmx() and htmx_request.htmx.target == "item":
        return _render_item(message_list.get(project, named))

    unindexed = index_before_search(project) if view.search else 0
    page = message_list.page(project, view.filter(), PAGE_SIZE, page_offset(), in_full=False)
    at_the_end = "last" in request.args
    if not named and page.items:
        message = message_list.find(project, page.items[-1 if at_the_end else 0].external_id)
    else:
        message = message_list.find(project, named) if named else None
    values = _item(message) | {
        "view": view,
        "page": page,
        "tallies": tallies.by_message(each.id for each in page.items),
        "unindexed": unindexed,
        "opened": bool(named),
    }
    if from_htmx():
        address = view.url(item=message.external_id if message and (named or at_the_end) else None)
        parts: ResponseReturnValue = make_response(
            render_template("answers/update.html", **values), push_url=address
        )
        return parts
    agents = [(agent, agent) for agent in daily_counts.agents_with_answers(project)]
    return render_template("answers/page.html", agent_choices=agents, **values)


def _named_message() -> Message:
    return message_list.get(current_project(), request.args.get("item", ""))


@blueprint.post("/mark")
@needs(Permission.REVIEW)
def mark() -> str:
    with writing(current_project()):
        message = _named_message()
        known = marks.complaint_about(message)
        vote = marks.mark(current_actor(), message)
    if vote.status is Status.REVIEWED:
        return _render_item(message, "This answer has been corrected already")
    return _render_item(message, "It is in the inbox already" if known else "Sent to the inbox")


@blueprint.post("/unmark")
@needs(Permission.REVIEW)
def unmark() -> str:
    with writing(current_project()):
        message = _named_message()
        marks.unmark(current_actor(), message)
    return _render_item(message, "The mark is taken back")


@blueprint.post("/correct")
@needs(Permission.REVIEW)
def correct() -> ResponseReturnValue:
    """Corrections are made in the inbox's editor, which has the drafts, suggestions and checks."""
    with writing(current_project()):
        message = _named_message()
        vote = marks.mark(current_actor(), message)
    if vote.status is Status.REVIEWED and vote.golden_example:
        return go(url_for("library.show", example_id=vote.golden_example.public_id))
    inbox = url_for("inbox.show", status="all", message=message.external_id, item=vote.public_id)
    return go(f"{inbox}#answer")
