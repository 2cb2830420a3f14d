from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from app.config import Settings
from app.database.transactions import writing
from app.factory import create_app
from app.models.base import db
from app.services.chats.messages import MessageInput
from app.services.projects import projects
from app.services.votes import recording
from tests.support import databases
from tests.support.team import Team, ok
from tests.support.waiting import eventually


def record(team, name, **fields):
    body = {"id": name, "question": "When?", "answer": "Soon.", **fields}
    return team.client(team.key).post("/messages", json=body)


def test_answers_that_arrive_together_each_get_their_own_reply(team):
    same, rivals = {"conversation_id": "c1", "user_id": "u1"}, {"conversation_id": "c2"}
    with ThreadPoolExecutor(12) as pool:
        sent = [pool.submit(record, team, f"m{n // 2}", **same) for n in range(8)]
        sent += [pool.submit(record, team, f"r{n}", user_id=f"u{n}", **rivals) for n in range(4)]
    statuses = [each.result().status_code for each in sent]
    assert (sorted(statuses[:8]), sorted(statuses[8:])) == (
        [200] * 4 + [201] * 4,
        [201, 409, 409, 409],
    )
    assert ok(team.api.get("/messages"))["total"] == 5


@pytest.fixture
def on_postgres(tmp_path):
    with databases.new_postgres_database() as url:
        app = create_app(Settings(data_dir=tmp_path, database_url=url))
        yield Team(app, "acme/support")
        databases.disconnect(app)


def test_on_postgresql_one_chats_open_write_holds_up_only_that_chat(on_postgres):
    app, team = on_postgres.app, on_postgres
    held = MessageInput(
        id="m1", question="When?", answer="Soon.", conversation_id="c1", user_id="u1"
    )
    blocked = sa.text("SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted")
    with ThreadPoolExecutor(2) as pool, app.app_context():
        with writing(project := projects.get(team.path), shared=True):
            recording.record_new(project, [held])
            same_chat = pool.submit(record, team, "m2", conversation_id="c1", user_id="u2")
            eventually(lambda: db.session.scalar(blocked))
            other_chat = pool.submit(record, team, "m3", conversation_id="c2", user_id="u3")
            assert other_chat.result(10).status_code == 201
            assert not same_chat.done()
        assert same_chat.result(10).status_code == 409
