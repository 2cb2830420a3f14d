"""Requests to a server that runs in processes of its own."""

import re
import socket
import threading
from contextlib import suppress
from itertools import count

import httpx

from app.models.feedback import FeedbackType, Origin
from app.services.chats.end_users import Identity, Proof, Voter
from app.services.votes import casting
from app.services.votes.inputs import VoteInput
from tests.support.team import PASSWORD
from tests.support.waiting import eventually

EMAIL = "admin@example.com"


def open_form(client, path):
    """From now on the client sends the page's CSRF token."""
    token = re.search(r'name="csrf-token" content="([^"]+)"', client.get(path).text)[1]
    client.headers["X-CSRF-Token"] = token
    return {"csrf_token": token}


def set_up_admin(server):
    """Follows the link that the server printed. Gives a client that is logged in."""
    client, path = server.client(), re.search(r"/setup/\S+", server.output)[0]
    form = {"email": EMAIL, "password": PASSWORD, "tenant": "acme", "project": "support"}
    assert client.post(path, data=form | open_form(client, path)).status_code == 303
    return client


def vote(client, message_id, feedback_type="negative"):
    body = {"message_id": message_id, "feedback_type": feedback_type}
    texts = {"question": f"What is {message_id}?", "answer": "A word."}
    return client.post("/feedback", json=body | texts, headers={"x-user-id": "u1"})


def stored_votes(client):
    found = set()
    while items := client.get(f"/feedback/admin/list?limit=100&offset={len(found)}").json()[
        "items"
    ]:
        found |= {item["id"] for item in items}
    return found


def is_indexed(client, document_id):
    return client.get(f"/documents/{document_id}").json()["indexed"]


def half_sent(server, key, body):
    """An open request that lacks its last byte."""
    connection = socket.create_connection(("127.0.0.1", server.port), timeout=60)
    head = f"Authorization: Bearer {key}\r\nContent-Length: {len(body)}\r\nConnection: close"
    connection.sendall(f"POST /messages HTTP/1.1\r\nHost: h\r\n{head}\r\n\r\n{body[:-1]}".encode())
    return connection


class Voters:
    """Vote without pause, and note each vote that is acknowledged."""

    def __init__(self, server, key):
        self.acknowledged, self._numbers, self._stopping = set(), count(), False
        self._threads = [threading.Thread(target=self._vote, args=(server, key)) for _ in range(4)]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self._stopping = True
        for thread in self._threads:
            thread.join()

    def wait_for_more(self):
        goal = len(self.acknowledged) + 20
        eventually(lambda: len(self.acknowledged) >= goal)

    def _vote(self, server, key):
        with server.client(key) as client:
            while not self._stopping:
                with suppress(httpx.TransportError):
                    if (reply := vote(client, f"load-{next(self._numbers)}")).status_code == 201:
                        self.acknowledged.add(reply.json()["id"])


def add_likes(team, message_id, count):
    """From as many users, in one transaction."""
    voters = (Identity.of(f"{message_id}-{number}", None) for number in range(count))
    like = {"feedback_type": FeedbackType.POSITIVE, "origin": Origin.FEEDBACK}
    inputs = [
        VoteInput(voter=Voter(v, Proof.CREDENTIAL), message_id=message_id, **like) for v in voters
    ]
    with team.operating() as operator:
        casting.cast_many(operator.project, inputs)
