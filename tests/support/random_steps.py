"""Users, a backend and two reviewers who act at random, through the public routes alone."""

import random

from app.jobs.already_answered import match_rated_answers
from tests.support.contracts import RUN, guest, signed_in
from tests.support.desk import Desk

SHOP = "https://shop.example.com"
USERS = ("u1", "u2", "u3")
# Two are shared, one is u1's from the start, and one is recorded after its first votes.
CHAT_OF = {"m1": "c1", "m2": "c2", "own": "c3", "late": "c2"}
QUESTION_OF = {"m1": "When?", "m2": "when", "own": "Where is zzu1's parcel?", "late": "How?"}
ANSWERS = (None, "Original.", "Corrected.", "Close it with </think> first.")


class Players:
    """Each public method is a step. It returns the reply, or None if it had nothing to act on."""

    def __init__(self, team, admin, colleague, seed):
        self.team, self.admin, self.chance = team, admin, random.Random(seed)
        self.colleague, self.last_reviewer = colleague, admin
        self.pick = self.chance.choice
        # What each voter last said, and whose each chat is, kept apart from the code under test.
        self.said, self.owners, self.recorded = {}, {}, set()
        self.votes, self.examples, self.details = [], [], {}

    def record(self, name=None, owner=None):
        name = name or self.pick(list(CHAT_OF))
        chat = CHAT_OF[name]
        owner = self.owners.get(chat) or ("u1" if name == "own" else owner)
        message = {"id": name, "question": QUESTION_OF[name], "answer": "Original."}
        reply = self.team.api.post(
            "/messages", json=message | {"conversation_id": chat, "user_id": owner}
        )
        assert reply.status_code in (200, 201), reply.text
        self.recorded.add(name)
        if owner:
            self.owners[chat] = owner
            self._forget(lambda user, target: self._chat(target) == chat and user != owner)
        return reply

    def give_an_owner(self):
        return self.record(self.pick(["m2", "late"]), self.pick(USERS))

    def _chat(self, target):
        if target in CHAT_OF:
            return CHAT_OF[target] if target in self.recorded else None
        return target

    def _forget(self, is_gone):
        self.said = {key: value for key, value in self.said.items() if not is_gone(*key)}

    def _voter(self):
        user = self.pick([*USERS, "u1", "visitor"])
        if user == "visitor":
            return user, guest(self.team, user, x_project=self.team.path, origin=SHOP)
        return user, signed_in(self.team, user)

    def _note(self, reply, user, target, said):
        assert (reply.status_code == 201) == (self.owners.get(self._chat(target), user) == user)
        if reply.status_code == 201:
            self.said[user, target] = said
        return reply

    def vote(self):
        (user, client), name = self._voter(), self.pick(["m1", *CHAT_OF])
        said = self.pick(["positive", "positive", "negative"]), self.pick([None, "because"])
        body = {"message_id": name, "feedback_type": said[0], "reason": said[1]}
        inline = {"question": QUESTION_OF[name], "answer": "Original."}
        return self._note(client.post("/feedback", json=body | inline), user, name, said)

    def vote_on_a_chat(self):
        (user, client), chat = self._voter(), self.pick(["c2", "c3"])
        said = self.pick(["positive", "negative"]), None
        reply = client.post(RUN, json={"conversationId": chat, "type": said[0]})
        return self._note(reply, user, chat, said)

    def withdraw(self):
        (user, client), name = self._voter(), self.pick(["m1", *CHAT_OF])
        self.said.pop((user, name), None)
        return client.delete(f"/feedback/message/{name}")

    def switch(self):
        on = {
            f"auto_approve_{kind}": self.chance.random() < 0.7 for kind in ("positive", "negative")
        }
        return self.team.api.put("/feedback/admin/settings", json=on)

    def _a_vote(self, *statuses):
        """Mostly one that the step applies to, and often one on a whole chat."""
        on_chats = [vote for vote in self.votes if vote.target not in CHAT_OF]
        fitting = [vote for vote in (*self.votes, *on_chats * 2) if vote.status in statuses]
        among = fitting if fitting and self.chance.random() < 0.8 else self.votes
        vote = self.details["vote"] = self.pick(among) if among else None
        return vote

    def _texts(self, vote):
        answer = self.details["answer"] = self.pick(ANSWERS)
        return answer, None if vote.target in CHAT_OF else f"What did zz{vote.user} ask?"

    def resolve(self):
        if vote := self._a_vote("pending", "auto_approved", "reviewed"):
            answer, question = self._texts(vote)
            body = {"golden_response": answer, "question": question}
            return self.team.decide("resolve", vote.public_id, **body)
        return None

    def _reviewer(self):
        self.last_reviewer = self.pick([self.admin, self.admin, self.colleague])
        return self.last_reviewer

    def _press(self, vote, action):
        desk = Desk(self._reviewer()).open(vote.public_id)
        return desk.press(f"#{action}").response if desk.page.has(f"#{action}") else None

    def _writing(self, vote):
        """A desk with the vote open, on which the reviewer may have typed."""
        desk = Desk(self._reviewer()).open(vote.public_id)
        texts = zip(("answer", "question"), self._texts(vote), strict=True)
        return desk.type(**{name: text for name, text in texts if text})

    def approve(self):
        """Presses one of the buttons that approve, and may answer the questions that follow."""
        vote = self._a_vote("pending", "auto_approved")
        if not (vote and (desk := self._writing(vote)).page.has("#approve")):
            return None
        more = {}
        if self.chance.random() < 0.3:
            more["also"] = self.pick(self.votes).public_id
        if self.examples and self.chance.random() < 0.3:
            more[self.pick(["attach_to", "revise"])] = self.pick(self.examples).public_id
        buttons = "#approve", "#approve", "[data-action=approve-separately]", "#serve-instead"
        page = desk.press(self.pick(list(filter(desk.page.has, buttons))), **more)
        self.details["agreed_to"] = []
        while page.has("#conflict [data-action=confirm]") and self.chance.random() < 0.8:
            if page.has("[data-action=keep]") and self.chance.random() < 0.3:
                page = desk.press("[data-action=keep]")
            else:
                self.details["agreed_to"].append(page.text_of("#conflict"))
                self.details["agreed_to"] += page.texts("#comparison .before .diff")
                page = desk.confirm(also=more.get("also", []))
        return page.response

    def hand_over(self):
        vote = self._a_vote("pending")
        if not (vote and (desk := self._writing(vote)).page.has("#hand-over-menu")):
            return None
        return desk.hand_over(self.pick(desk.page.texts("#assignee option"))).response

    def close(self):
        with self.team.app.app_context():
            match_rated_answers()
        return self._reviewer().post("inbox/answered/close").response

    def dismiss(self):
        vote = self._a_vote("pending", "auto_approved")
        return vote and self._press(vote, "dismiss")

    def reopen(self):
        vote = self._a_vote("reviewed", "dismissed")
        return vote and self._press(vote, "reopen")

    def bulk(self):
        selected = [vote.public_id for vote in self.votes if self.chance.random() < 0.5]
        action = self.pick(["approve", "dismiss"])
        return self._reviewer().post(f"inbox/selected/{action}", selected=selected).response

    def undo(self):
        return self.last_reviewer.post("inbox/undo").response

    def delete_vote(self):
        if vote := self._a_vote():
            del self.said[vote.user, vote.target]
            return self.team.api.delete(f"/feedback/admin/{vote.public_id}")
        return None

    def _an_example(self):
        example = self.details["example"] = self.pick(self.examples) if self.examples else None
        return example and f"/golden-examples/{example.public_id}"

    def edit_example(self):
        path, retire = self._an_example(), {"state": "retired"}
        edits = [retire, retire, {"state": "active"}, {"approval": "human"}, {"answer": "Edited."}]
        edits += {"question": "How?"}, {"phrasings": ["WHEN", "How?"]}, {"agent_id": "shop"}
        return path and self.team.api.patch(path, json=self.pick(edits))

    def delete_example(self):
        path = self._an_example()
        return path and self.team.api.delete(path)

    def erase(self):
        user = self.details["user"] = self.pick(USERS)
        reply = self.team.api.delete(f"/end-users/{user}")
        chats = {chat for chat, owner in self.owners.items() if owner == user}
        self._forget(lambda voter, target: voter == user or self._chat(target) in chats)
        self.recorded = {name for name in self.recorded if CHAT_OF[name] not in chats}
        self.owners = {chat: owner for chat, owner in self.owners.items() if chat not in chats}
        return reply
