"""Two servers and two workers that share one PostgreSQL database, and nothing on disk."""

import threading
from contextlib import ExitStack
from types import SimpleNamespace

import psycopg
import pytest

from tests.support import databases, traffic
from tests.support.leases import RUN_OUT
from tests.support.processes import Installation
from tests.support.scripted_model import Say, ScriptedModel
from tests.support.waiting import eventually

PAGES = "/p/acme/support"
ROWS = 1200


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:
        url = stack.enter_context(databases.new_postgres_database())
        model = stack.enter_context(ScriptedModel())
        machines = []
        for name in "abcd":
            (tmp_path / name).mkdir()
            machines.append(stack.enter_context(Installation(tmp_path / name, url)))
            machines[-1].environment |= {
                "GOLDLOOP_LLM_MODEL": "openai/scripted",
                "GOLDLOOP_LLM_API_BASE": model.url,
                "GOLDLOOP_LLM_CONCURRENCY": "1",
            }
        # All at once, on an empty database.
        servers = [machine.start_serving("--workers", 1, "--no-jobs") for machine in machines[:2]]
        workers = [machine.start("worker") for machine in machines[2:]]
        for running in (*servers, *workers):
            running.wait_until_it_prints("is running")
        yield SimpleNamespace(
            servers=servers,
            workers=workers,
            model=model,
            key=machines[0].new_key(),
            url=url,
            sql=stack.enter_context(psycopg.connect(url, autocommit=True)).execute,
        )


def best_answer(api):
    reply = api.post("/golden-examples/match", json={"question": "When do you open?"})
    return [match["answer"] for match in reply.json()["matches"]]


def check_that_the_match_index_is_shared(first, second):
    assert best_answer(second) == []
    example = {"question": "When do you open?", "answer": "At nine."}
    example_id = first.post("/golden-examples", json=example).json()["id"]
    assert best_answer(second) == ["At nine."]
    second.patch(f"/golden-examples/{example_id}", json={"answer": "At ten."})
    assert best_answer(first) == ["At ten."]


def check_that_the_suggestion_cap_is_shared(cluster, admin, api):
    vote_id, gate = traffic.vote(api, "to-correct").json()["id"], threading.Event()
    cluster.model.plays(Say("Slow words", gate=gate), Say("Quick words"))
    assert admin.post(f"{PAGES}/inbox/{vote_id}/suggestions").status_code == 200
    eventually(lambda: cluster.model.requests)
    assert api.post(f"/feedback/admin/{vote_id}/generate-response").status_code == 429
    gate.set()
    eventually(lambda: "Slow words" in admin.get(f"{PAGES}/inbox?item={vote_id}").text)
    return vote_id


def upload_votes(admin):
    rows = "".join(f"filed-{number},Question {number},Answer,up\n" for number in range(ROWS))
    file = "votes.csv", f"message_id,question,answer,vote\n{rows}"
    sent = admin.post(f"{PAGES}/transfer/uploads", data={"kind": "feedback"}, files={"file": file})
    return sent.headers["Location"]


def kill_the_worker_that_gets_to(message_id, cluster, start):
    """An uncommitted row with that id stops it there, in the middle of a transaction."""
    with psycopg.connect(cluster.url) as obstacle:
        obstacle.execute(
            "INSERT INTO messages (project_id, external_id, text_state, truncated, created_at) "
            "SELECT id, %s, 'placeholder', false, now() FROM projects",
            [message_id],
        )
        start()
        waiting = "SELECT client_port FROM pg_stat_activity WHERE %s = ANY(pg_blocking_pids(pid))"
        holder = [obstacle.info.backend_pid]
        (port,) = eventually(lambda: cluster.sql(waiting, holder).fetchone())
        (worker,) = (each for each in cluster.workers if port in each.local_ports())
        worker.kill()
        obstacle.rollback()


def test_they_start_together_share_all_state_and_outlive_one_of_each(cluster):
    (doomed, survivor), sql = cluster.servers, cluster.sql
    first, second = (server.client(cluster.key) for server in cluster.servers)
    admin = traffic.set_up_admin(doomed)
    check_that_the_match_index_is_shared(first, second)
    vote_id = check_that_the_suggestion_cap_is_shared(cluster, admin, second)
    report = upload_votes(admin)

    with traffic.Voters(doomed, cluster.key) as voters:
        voters.wait_for_more()
        doomed.kill()
    # The login, its CSRF token and the file all work on the other machine.
    admin.base_url = survivor.url
    kill_the_worker_that_gets_to(
        f"filed-{ROWS - 1}", cluster, lambda: admin.post(f"{report}/start")
    )
    assert 0 < second.get("/feedback/admin/stats").json()["positive_count"] < ROWS

    # In place of waiting until the lost worker is missed.
    sql(RUN_OUT)
    eventually(lambda: sql("SELECT FROM imports WHERE state = 'done'").rowcount)
    assert second.get("/feedback/admin/stats").json()["positive_count"] == ROWS
    assert voters.acknowledged <= {found for (found,) in sql("SELECT public_id FROM feedback")}
    suggested = second.post(f"/feedback/admin/{vote_id}/generate-response").json()
    assert suggested["generated_response"] == "Quick words"
    assert not [each for each in (*cluster.servers, *cluster.workers) if "Traceback" in each.output]
