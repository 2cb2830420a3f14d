"""A support bot with no language model: a golden example if one fits, else a help article."""

from dataclasses import dataclass
from typing import Any, Literal

from app.demo.sample import SUPPORT_AGENT
from app.lib import text
from app.models.knowledge import DocumentKind
from app.models.projects import Project
from app.retrieval.matching.confidence import Confidence
from app.services.golden import matching
from app.services.golden.matching import Match
from app.services.knowledge import document_search
from app.services.knowledge.document_search import Found

# Below this score, an article is too often about something else.
_ARTICLE_FLOOR = 0.25
# What a `related` example needs to be offered when no article fits, and when one does.
_NEAR, _NEARER = 0.45, 0.7
_NO_ANSWER = "Sorry, I could not find that. I know about orders, shipping, returns and our gear."
_HEDGE = "Our team answered a similar question, “{question}”\n\n{answer}"


@dataclass(frozen=True)
class Reply:
    text: str
    basis: Confidence | Literal["article", "nothing"]
    source: dict[str, Any] | None = None
    golden_example_id: str | None = None
    score: float | None = None


def reply_to(project: Project, question: str) -> Reply:
    matches = matching.match(project, question, agent_id=SUPPORT_AGENT)
    if matches and matches[0].confidence != "related":
        return _from_example(matches[0])
    article = _best_article(project, question)
    if stand_in := _stand_in(matches, article):
        return _from_example(stand_in)
    return _from_article(article) if article else Reply(_NO_ANSWER, "nothing")


def _best_article(project: Project, question: str) -> Found | None:
    """Incidents are for staff, so the bot does not learn from them that an article is stale."""
    found = document_search.search(project, question, 1, DocumentKind.ARTICLE)
    return found[0] if found and found[0].score >= _ARTICLE_FLOOR else None


def _stand_in(related: list[Match], article: Found | None) -> Match | None:
    """A `related` example that is better to offer, with a caveat, than the article."""
    for match in related:
        # Never repeat a passage that a reviewer has corrected.
        if article and text.same(match.example.original_answer, article.passage.text):
            return match
    needed = _NEARER if article else _NEAR
    return related[0] if related and related[0].score >= needed else None


def _from_example(match: Match) -> Reply:
    example = match.example
    answer = example.answer or ""
    if match.confidence == "related":
        answer = _HEDGE.format(question=example.question, answer=answer)
    return Reply(answer, match.confidence, None, example.public_id, round(match.score, 2))


def _from_article(found: Found) -> Reply:
    document, passage = found.document, found.passage
    source = {
        "id": document.external_id,
        "title": document.title,
        "section": passage.headings[-1] if passage.headings else None,
        "url": document.url,
        "text": passage.text,
    }
    return Reply(passage.text, "article", source)
