import io
import uuid

import pytest

from app.jobs.imports import run_imports
from app.models.base import db
from app.models.suggestions import Progress, Suggestion
from app.services.votes import queries as vote_queries
from tests.support.contracts import RUN, SIGNALS, guest, signed_in
from tests.support.desk import Desk, attach
from tests.support.hooks import add_webhook
from tests.support.team import ok


class Planted:
    """One person's word, put everywhere that a user's text or id can get to."""

    def __init__(self, team, admin):
        self.team, self.admin = team, admin
        # Random, so that a word index cannot hide it behind a prefix that it shares.
        self.word = uuid.uuid4().hex
        self.user = f"people//{self.word}"
        add_webhook(team, include_auto=True)
        with team.operating() as operator:
            operator.project.allowed_origins = ["https://shop.example.com"]
        self._own_chats()
        self._approved_examples()
        self._shared_answer()
        self._inline_text()
        self._imported()

    def says(self, what):
        return f"{what} zz{self.word}"

    def chat(self, id, feedback_type="negative", **fields):
        context = {
            "user_id": self.user,
            "user_email": f"{self.word}@example.com",
            "conversation_id": f"chat-{self.word}",
            "trace_id": self.word,
            "history": [{"role": "user", "content": self.says("Earlier")}],
            "sources": [self.says("Account")],
            "metadata": {"name": self.word},
        }
        self.team.record(id, self.says(f"Question {id}"), self.says("Answer"), **context | fields)
        return self.team.vote(feedback_type, self.user, id, reason=self.says("Reason"))["id"]

    def work_on(self, vote_id):
        """A proposal, a draft, a note and a suggestion that quote the person."""
        quote, colleague = self.says("Quoting"), self.team.member("reviewer")
        for text in (f"{quote} at first", quote):
            desk = Desk(self.admin).open(vote_id)
            if desk.page.has("#hand-over-menu"):
                assert desk.type(answer=text).hand_over(colleague, quote).status_code == 200
        self.admin.post(f"inbox/{vote_id}/draft", question=quote, answer=quote)
        ok(self.team.api.post(f"/feedback/admin/{vote_id}/notes", json={"text": quote}), 201)
        self.suggestion(vote_id, text=quote, instruction=quote, steps=[quote], error=quote)

    def suggestion(self, vote_id, **content):
        with self.team.operating() as operator:
            vote = vote_queries.get(operator.project, vote_id)
            made = {"project_id": vote.project_id, "model": "any", "progress": Progress.DONE}
            db.session.add(Suggestion(feedback=vote, duration_ms=1, tokens=1, **made, **content))

    def dismiss(self, vote_id):
        seen = {"seen_status": "pending", "seen_type": "negative"}
        self.admin.post(f"inbox/{vote_id}/dismiss", note=self.says("Note"), **seen)
        assert self.team.status(vote_id) == "dismissed"

    def _own_chats(self):
        team = self.team
        self.chat("liked", "positive")
        self.dismiss(dismissed := self.chat("dismissed"))
        self.work_on(dismissed)
        self.dismiss(self.chat("withdrawn"))
        team.withdraw(self.user, "withdrawn")
        client = signed_in(team, self.user)
        for message in ("liked", "never-recorded"):
            body = {"message_id": message, "signal": "regenerate", "reason": self.says("Again")}
            ok(client.post(SIGNALS, json=body), 201)
        whole = {"conversationId": f"chat-{self.word}", "type": "negative", "details": self.word}
        ok(client.post(RUN, json=whole), 201)
        team.record("as-guest", self.says("Guest"), user_id=self.user, device_id=self.word)

    def _approved_examples(self):
        team = self.team
        vote = self.chat("approved", "positive")
        self.example = team.resolve(vote, "Within 30 days.", question="When is my refund due?")[
            "golden_example_id"
        ]
        kept_by_hand = [self.says("Question approved"), "Refund date?"]
        ok(team.api.patch(f"/golden-examples/{self.example}", json={"phrasings": kept_by_hand}))
        cited = {"kind": "golden", "id": self.example, "title": self.says("Question approved")}
        self.suggestion(team.rated(id="citing", user_id="u1"), sources=[cited])

        self.joined = team.add_example("Do you ship abroad?", "Yes.")["id"]
        for name in ("dropped-phrasing", "phrasing"):
            vote = self.chat(name)
            team.api.patch(f"/golden-examples/{self.joined}", json={"phrasings": []})
            attach(team, vote, self.joined)

    def _shared_answer(self):
        team = self.team
        team.record("shared", "What are your hours?", "Nine to five.")
        team.vote("negative", self.user, "shared", reason=self.says("Reason"))
        self.beside = team.vote("negative", "u2", "shared", reason="Too short")["id"]
        self.dismiss(self.beside)
        self.work_on(self.beside)

    def _inline_text(self):
        team, text = self.team, {"question": self.says("Inline"), "answer": self.says("Reply")}
        team.vote("positive", self.user, "inline", **text)
        self.on_inline = team.vote("positive", "u2", "inline")["id"]
        visitor = guest(
            team, self.user, "other-device", x_project=team.path, origin="https://shop.example.com"
        )
        ok(
            visitor.post(
                "/feedback", json={"message_id": "unverified", "feedback_type": "negative", **text}
            ),
            201,
        )
        ok(visitor.delete("/feedback/message/unverified"), 204)

    def _imported(self):
        rows = f"user_id,question,answer,vote\n{self.user},{self.says('Filed')},Yes,down\n"
        rows += f"{self.user},Why?,No,{self.word}\n{self.user},How?,So,up\n"
        for start in (True, False):
            file = (io.BytesIO(rows.encode()), "votes.csv")
            address = self.admin.submit("transfer/uploads", kind="feedback", file=file)
            if start:
                self.admin.post(f"{address.response.location}/start")
        with self.team.app.app_context():
            run_imports()


@pytest.fixture
def planted(team, admin):
    return Planted(team, admin)
