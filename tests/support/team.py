"""A project with its key and its staff, driven through the public routes."""

from contextlib import contextmanager

from app.database.transactions import writing
from app.models.staff import Role
from app.services.auth import api_keys
from app.services.projects import projects
from app.services.projects.permissions import Permission, operator_actor
from app.services.staff import accounts, members
from tests.support.pages import PageClient

PASSWORD = "correct horse battery"
QUESTION = "How long do refunds take?"
ANSWER = "Refunds take 14 days."


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json


class Team:
    def __init__(self, app, path):
        self.app, self.path = app, path
        with app.app_context(), writing():
            project = projects.create(*path.split("/"))
            self.key = api_keys.create(operator_actor(project), "All", Permission)
        self.signing_secret = project.signing_secret
        self.api = self.client(self.key)

    def client(self, token=None, **headers):
        """Headers are named as in x_user_id="u1"."""
        client = self.app.test_client()
        if token:
            headers["authorization"] = f"Bearer {token}"
        client.environ_base.update(
            {f"HTTP_{name.upper()}": value for name, value in headers.items()}
        )
        return client

    @contextmanager
    def operating(self):
        """A write transaction as the operator, for what no route does."""
        with self.app.app_context():
            project = projects.get(self.path)
            with writing(project):
                yield operator_actor(project)

    def key_with(self, *permissions, user=None):
        with self.operating() as operator:
            person = accounts.find(user) if user else None
            return api_keys.create(operator, "Limited", map(Permission, permissions), person)

    def member(self, role, name=None):
        email = f"{name or role}@example.com"
        with self.operating() as operator:
            user = accounts.find(email) or accounts.create(email, PASSWORD)
            if members.find(operator.project, user) is None:
                members.add(operator.project, user, Role(role))
        return email

    def login(self, role, name=None):
        client = PageClient(self.app, f"/p/{self.path}")
        assert client.log_in(self.member(role, name), PASSWORD).status_code == 303
        return client

    def switch(self, **switches):
        ok(self.api.put("/feedback/admin/settings", json=switches))

    def record(self, id="m1", question=QUESTION, answer=ANSWER, **fields):
        body = {"id": id, "question": question, "answer": answer, **fields}
        return ok(self.api.post("/messages", json=body), 201)

    def voter(self, user="u1"):
        return self.client(self.key, x_user_id=user)

    def vote(self, feedback_type, user="u1", message="m1", **fields):
        body = {"message_id": message, "feedback_type": feedback_type, **fields}
        return ok(self.voter(user).post("/feedback", json=body), 201)

    def rated(self, feedback_type="negative", id="m1", reason=None, **message):
        """Record a message, vote on it, and return the vote's id."""
        self.record(id, **message)
        return self.vote(feedback_type, message=id, reason=reason)["id"]

    def withdraw(self, user="u1", message="m1"):
        ok(self.voter(user).delete(f"/feedback/message/{message}"), 204)

    def decide(self, action, feedback_id, **body):
        return self.api.post(f"/feedback/admin/{feedback_id}/{action}", json=body)

    def resolve(self, feedback_id, answer=None, **body):
        return ok(self.decide("resolve", feedback_id, golden_response=answer, **body))

    def detail(self, feedback_id):
        return ok(self.api.get(f"/feedback/admin/{feedback_id}"))

    def status(self, feedback_id):
        return self.detail(feedback_id)["status"]

    def listed(self, **query):
        return ok(self.api.get("/feedback/admin/list", query_string=query))["items"]

    def stats(self):
        return ok(self.api.get("/feedback/admin/stats"))

    def examples(self, **query):
        return ok(self.api.get("/golden-examples", query_string=query))["items"]

    def add_example(self, question=QUESTION, answer=ANSWER, **fields):
        body = {"question": question, "answer": answer, **fields}
        return ok(self.api.post("/golden-examples", json=body), 201)

    def add_document(self, id, title, text, **fields):
        body = {"id": id, "title": title, "text": text, **fields}
        return ok(self.api.post("/documents", json=body), 201)
