"""A server with the routes, replies and refusals that Open WebUI 0.12.4 has in its source."""

import time
import uuid

from flask import Flask, request

KEY, USERS_KEY = "sk-admin0123456789", "sk-user0123456789"


class OpenWebUi:
    """Serve its `app`. `before` may change things, or give a reply, as each request arrives."""

    def __init__(self):
        self.ratings, self.paths, self.before = {}, [], lambda path: None
        self.emails = {"ann": "ann@example.com"}
        self.now = int(time.time()) - 1000
        self.keys_enabled, self.allowed_paths = True, None
        app = self.app = Flask(__name__)
        app.before_request(self._guard)
        app.get("/api/v1/evaluations/feedbacks/all/ids")(self._ids)
        app.get("/api/v1/evaluations/feedback/<name>")(self._rating)
        app.get("/api/v1/users/<name>")(self._user)
        # Any other address gets the front end's page.
        app.register_error_handler(404, lambda _: "<!doctype html><title>Open WebUI</title>")

    def rate(self, rating, question="How long do refunds take?", user="ann", **data):
        """Stores what the front end sends for a thumb on the second answer of a chat."""
        name, chat, *turns = (str(uuid.uuid4()) for _ in range(6))
        said = zip(turns, ("Hello", "Welcome", question, "Two weeks."), strict=True)
        messages = {
            turn: {
                "id": turn,
                "parentId": turns[place - 1] if place else None,
                "role": "assistant" if place % 2 else "user",
                "content": content,
            }
            for place, (turn, content) in enumerate(said)
        }
        self.ratings[name] = {
            "id": name,
            "user_id": user,
            "version": 0,
            "type": "rating",
            "data": {"rating": rating, "model_id": "small", "reason": None, "comment": None} | data,
            "meta": {"model_id": "small", "message_id": turns[-1], "chat_id": chat},
            "snapshot": {"chat": {"id": chat, "chat": {"history": {"messages": messages}}}},
            "created_at": self.now,
            "updated_at": self.now,
        }
        return name

    def change(self, name, **data):
        self.ratings[name]["data"] |= data
        self.ratings[name]["updated_at"] = self.now

    def _guard(self):
        self.paths.append(request.path)
        if reply := self.before(request.path):
            return reply
        if request.url_rule is None:
            return None
        key = request.authorization and request.authorization.token
        if key not in (KEY, USERS_KEY):
            return {"detail": "Unknown token"}, 401
        if not (self.keys_enabled and request.path.startswith(self.allowed_paths or "/")):
            return {"detail": "Not for API keys"}, 403
        return None if key == KEY else ({"detail": "For admins"}, 401)

    def _ids(self):
        fields = ("id", "user_id", "created_at", "updated_at")
        newest = sorted(self.ratings.values(), key=lambda rating: -rating["updated_at"])
        return [{name: rating[name] for name in fields} for rating in newest]

    def _rating(self, name):
        return self.ratings.get(name) or ({"detail": "Not found"}, 404)

    def _user(self, name):
        if name not in self.emails:
            return {"detail": "No such user"}, 400
        return {"id": name, "name": name, "email": self.emails[name], "is_active": True}
