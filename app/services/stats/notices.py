"""The weekly digest and the topic alert: what each says, and which webhooks are still owed one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache, partial
from typing import Any
from urllib.parse import urlencode

import sqlalchemy as sa

from app.config import settings
from app.lib import times
from app.models.base import db, utc_now
from app.models.chats import Message
from app.models.projects import Project
from app.models.topics import Topic
from app.models.webhooks import ABOUT_TOPICS, Event, SentNotice, Webhook
from app.services.stats import overview
from app.services.topics import topic_alerts, topics
from app.services.topics.topic_scope import Scope
from app.services.topics.topic_trends import WEEK
from app.services.votes.feedback_filter import FeedbackFilter
from app.services.webhooks import events, payloads

# The digest goes out on Monday, this long after the week has ended in UTC.
_DIGEST_DELAY = timedelta(hours=7)
_TOPICS_IN_A_DIGEST = 5
# A topic that has raised an alert raises no other for this long.
_QUIET = WEEK


@dataclass(frozen=True)
class Notice:
    webhook_id: int
    event: Event
    # It is the same for notices of which a webhook gets only one: a week's date, or a topic's id.
    key: str
    data: dict[str, Any]
    # The answers whose questions it quotes.
    quotes: Sequence[int]


def _asking_for(event: Event, project: Project) -> list[Webhook]:
    query = sa.select(Webhook).where(Webhook.project_id == project.id, Webhook.enabled)
    return [webhook for webhook in db.session.scalars(query) if event in webhook.events]


def projects_with_webhooks() -> Sequence[Project]:
    return db.session.scalars(sa.select(Project).where(Project.has_webhooks)).all()


def _was_sent(webhook_id: int, event: Event, key: str) -> bool:
    query = sa.select(SentNotice.sent_at).filter_by(webhook_id=webhook_id, event=event, key=key)
    sent_at = db.session.scalar(query)
    return sent_at is not None and sent_at > utc_now() - _QUIET


def _last_week() -> datetime:
    """The start of the latest week whose digest is due."""
    today = (utc_now() - _DIGEST_DELAY).date()
    return times.start_of(today - timedelta(days=today.weekday()) - WEEK, UTC)


def digests(project: Project) -> Iterator[Notice]:
    start = _last_week()
    key, digest = start.date().isoformat(), cache(partial(_digest, project, start))
    for webhook in _asking_for(Event.INSIGHTS_DIGEST, project):
        if not _was_sent(webhook.id, Event.INSIGHTS_DIGEST, key):
            yield Notice(webhook.id, Event.INSIGHTS_DIGEST, key, *digest(webhook.agent_id))


def _digest(
    project: Project, start: datetime, agent_id: str | None
) -> tuple[dict[str, Any], list[int]]:
    end = start + WEEK
    week = overview.overview(project, FeedbackFilter(since=start, until=end, agent_id=agent_id))
    ranked = topics.ranked(project, Scope(start, end, agent_id), _TOPICS_IN_A_DIGEST)
    worst = [topic for topic in ranked if topic.negative]
    days = {"from": start.date().isoformat(), "to": (end - timedelta(days=1)).date().isoformat()}
    data = {
        "start_date": days["from"],
        "end_date": days["to"],
        "agent_id": agent_id,
        **_figures(week.current),
        "previous": week.previous and _figures(week.previous),
        "topics": [
            _topic(project, each.topic, each.title)
            | {name: getattr(each, name) for name in ("answers", "positive", "negative", "trend")}
            for each in worst
        ],
        "url": _link(project, "stats", days | ({"agent": agent_id} if agent_id else {})),
    }
    return data, [each.topic.message_id or 0 for each in worst]


def _figures(figures: overview.Figures) -> dict[str, Any]:
    counts = figures.counts
    votes = counts.positive + counts.negative
    return {
        "answers": counts.answers,
        "positive": counts.positive,
        "negative": counts.negative,
        "satisfaction": round(counts.positive / votes, 4) if votes else None,
        "backlog": figures.backlog,
    }


def alerts(project: Project) -> Iterator[Notice]:
    jumps = cache(partial(topic_alerts.jumps, project))
    for webhook in _asking_for(Event.TOPIC_ALERT, project):
        for jump in jumps(webhook.agent_id):
            if not _was_sent(webhook.id, Event.TOPIC_ALERT, key := jump.topic.public_id):
                data = _topic(project, jump.topic, jump.title) | {
                    "agent_id": webhook.agent_id,
                    "negative": jump.negative,
                    "usual": round(jump.usual, 2),
                    "since": jump.since.isoformat(),
                    "until": jump.until.isoformat(),
                }
                yield Notice(webhook.id, Event.TOPIC_ALERT, key, data, [jump.topic.message_id or 0])


def _topic(project: Project, topic: Topic, title: str) -> dict[str, Any]:
    first = sa.select(Message.external_id).filter_by(id=topic.message_id)
    return {
        "id": topic.public_id,
        "title": title,
        "message_id": db.session.scalar(first),
        "url": payloads.links(project, "topics/")(topic.public_id),
    }


def _link(project: Project, page: str, query: dict[str, str]) -> str | None:
    base = settings().public_url
    return f"{base}/p/{project.path}/{page}?{urlencode(query)}" if base else None


def send(project: Project, notice: Notice) -> None:
    """Puts it in the outbox, unless another worker or an erasure has come first."""
    still_there = sa.select(sa.func.count()).where(
        Message.id.in_(notice.quotes), Message.question.is_not(None)
    )
    if db.session.scalar(still_there) != len(notice.quotes):
        return
    if _was_sent(notice.webhook_id, notice.event, notice.key):
        return
    if events.send_to(project, notice.webhook_id, notice.event, notice.data, ABOUT_TOPICS):
        ours = sa.delete(SentNotice).filter_by(webhook_id=notice.webhook_id)
        db.session.execute(ours.where(SentNotice.sent_at <= utc_now() - _QUIET))
        db.session.add(SentNotice(webhook_id=notice.webhook_id, event=notice.event, key=notice.key))
