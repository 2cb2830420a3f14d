"""A scripted bot on loopback, and shorthands for the check routes."""

import json
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.support.team import ok

RIGHT, WRONG = "Refunds take 30 days.", "Refunds take 14 days."


@dataclass
class Http:
    """A reply as it goes over the wire."""

    status: int = 200
    body: str = ""
    headers: dict = field(default_factory=dict)


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_POST(self):
        bot = self.server
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        question = body["messages"][-1]["content"] if "messages" in body else None
        with bot.counting:
            bot.requests.append((self.path, self.headers, body))
            bot.questions.append(question)
            bot.open += 1
            bot.most_at_once = max(bot.most_at_once, bot.open)
        reply = bot.answer(question)
        if isinstance(reply, str):
            reply = Http(body=json.dumps({"choices": [{"message": {"content": reply}}]}))
        with bot.counting:
            bot.open -= 1
        with suppress(OSError):
            self.send_response(reply.status)
            for name, value in reply.headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(reply.body.encode())


class ScriptedBot(ThreadingHTTPServer):
    """`answer` takes the question, and gives an answer's text or an `Http`."""

    request_queue_size = 64

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/v1"
        self.answer = lambda question: RIGHT
        self.requests, self.questions, self.open, self.most_at_once = [], [], 0, 0
        self.counting, self.released = threading.Lock(), threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def hang(self, _question=None):
        self.released.wait()
        return RIGHT

    def __exit__(self, *_):
        self.released.set()
        self.shutdown()
        self.server_close()


def corrected(team, id="m1", **message):
    """Dislikes WRONG and corrects it to RIGHT. Returns the example's id."""
    return team.resolve(team.rated(id=id, answer=WRONG, **message), RIGHT)["golden_example_id"]


def add_examples(team, count):
    questions = [f"How long does refund number {number} take?" for number in range(count)]
    for question in questions:
        team.add_example(question, RIGHT, must_not_include=["14 days"])
    return questions


def start(team, **selection):
    return ok(team.api.post("/checks", json=selection), 201)


def send(team, run, *answers):
    """Answers the run's first cases. A dict stands for the fields of an answer."""
    given = [
        {"case_id": case["id"]} | (answer if isinstance(answer, dict) else {"answer": answer})
        for case, answer in zip(run["cases"], answers, strict=False)
    ]
    return team.api.post(f"/checks/{run['id']}/answers", json={"answers": given})


def read(team, run):
    return ok(team.api.get(f"/checks/{run['id']}"))


def checked(team, *answers, **selection):
    run = start(team, **selection)
    ok(send(team, run, *answers))
    return read(team, run)


def latest(team):
    return read(team, ok(team.api.get("/checks"))["items"][0])


def verdicts(run):
    return [(case["verdict"], case["judged_by"]) for case in run["cases"]]


def judge(team, run, verdict, position=0):
    path = f"/checks/{run['id']}/cases/{run['cases'][position]['id']}/verdict"
    return team.api.put(path, json={"verdict": verdict})


def save_bot(admin, url, path="checks/bots", **fields):
    defaults = {
        "name": "Staging",
        "every_hours": 0,
        "phrasings": 0,
        "concurrency": 4,
        "timeout": 30,
    }
    return admin.post(path, url=url, **defaults | fields)


def bot_page(admin):
    """The address of the first saved bot."""
    return admin.get("checks").attribute("[aria-label=Bots] a", "href")
