import json
import os
import signal
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest

from tests.support import databases, traffic
from tests.support.leases import RUN_OUT
from tests.support.processes import Installation, all_ended
from tests.support.relay import DatabaseRelay
from tests.support.scripted_model import Say, ScriptedModel
from tests.support.waiting import eventually


def status_of(server, path):
    try:
        return httpx.get(server.url + path, trust_env=False).status_code
    except httpx.TransportError:
        return None


def worker_indexes(api, document_id):
    assert api.post("/documents", json={"id": document_id, "text": "Words."}).status_code == 201
    return eventually(lambda: traffic.is_indexed(api, document_id))


def test_no_acknowledged_vote_is_lost_whichever_process_is_killed(installation):
    key, server = installation.new_key(), installation.serve("--workers", 1)
    with traffic.Voters(server, key) as voters:
        voters.wait_for_more()
        (web,), (jobs,) = server.web_workers(), eventually(server.job_workers)
        web.kill()
        jobs.kill()
        voters.wait_for_more()
        eventually(lambda: set(server.job_workers()) - {jobs})
        children = server.children()
        server.process.kill()
        eventually(lambda: all_ended(children))
    exported = installation.run("export", "feedback-jsonl", "--project", "acme/support").stdout
    assert voters.acknowledged <= {json.loads(line)["id"] for line in exported.splitlines()}


def test_a_suggestion_whose_worker_is_killed_shows_as_failed(installation):
    key = installation.new_key()
    with ScriptedModel() as model:
        model.plays(Say("Half of it", gate=threading.Event()))
        installation.environment |= {
            "GOLDLOOP_LLM_MODEL": "openai/scripted",
            "GOLDLOOP_LLM_API_BASE": model.url,
        }
        worker, server = (
            installation.start("worker"),
            installation.serve("--workers", 1, "--no-jobs"),
        )
        api = server.client(key)
        address = f"/feedback/admin/{traffic.vote(api, 'm1').json()['id']}"
        with ThreadPoolExecutor() as pool:
            waiting = pool.submit(api.post, f"{address}/generate-response")
            eventually(lambda: model.requests)
            worker.kill()
            # In place of waiting until it is missed.
            installation.sql(RUN_OUT)
            installation.start("worker", GOLDLOOP_LLM_MODEL="")
            assert "The job worker stopped" in waiting.result().json()["error"]
        assert api.get(address).json()["status"] == "pending"


def test_a_worker_stops_without_waiting_for_a_job_that_hangs(installation):
    installation.new_key()
    installation.sql(
        "INSERT INTO todos (task, project_id, subject) "
        "SELECT 'apply_retention', id, 0 FROM projects"
    )
    worker = installation.start_stalling_worker({"apply_changed_retention": 2})
    try:
        worker.wait_until_it_prints("Halted")
        time.sleep(2.5)
        worker.process.terminate()
        assert worker.process.wait(30) == 0
    finally:
        worker.process.kill()
    # Its job was due again and again meanwhile, which is nothing to report.
    assert "WARNING" not in worker.output


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT], ids=["SIGTERM", "Ctrl+C"])
def test_stopping_finishes_open_requests_and_does_not_wait_for_idle_ones(installation, stop):
    key, server = installation.new_key(), installation.serve("--workers", 1)
    body = json.dumps({"id": "m1", "question": "Q", "answer": "A"})
    silent = socket.create_connection(("127.0.0.1", server.port))
    with silent, server.client() as idle, traffic.half_sent(server, key, body) as unfinished:
        assert idle.get("/healthz").status_code == 200
        children = server.children()
        # A terminal signals the whole group.
        (os.killpg if stop == signal.SIGINT else os.kill)(server.process.pid, stop)
        eventually(lambda: status_of(server, "/healthz") is None)
        unfinished.sendall(b"}")
        assert unfinished.recv(4096).startswith(b"HTTP/1.1 201")
        # Sooner than the 30 seconds after which open connections are dropped.
        assert server.process.wait(25) == 0
    assert all_ended(children)
    assert "Traceback" not in server.output


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="needs Linux")
def test_a_full_disk_gives_503_until_there_is_room(tmp_path):
    with Installation(tmp_path) as installation:
        key, server = installation.new_key(), installation.serve("--workers", 1)
        api = server.client(key)
        kept = {traffic.vote(api, "before").json()["id"]}
        worker_indexes(api, "before")
        (web,), (jobs,) = server.web_workers(), server.job_workers()

        def let_files_grow_to(process, size):
            process.rlimit(psutil.RLIMIT_FSIZE, (size, psutil.RLIM_INFINITY))

        # Room for the log, which is a short file too.
        let_files_grow_to(jobs, 4000)
        api.post("/documents", json={"id": "during", "text": "Words."})
        eventually(lambda: "disk I/O error" in server.output)
        let_files_grow_to(web, 4000)
        refused = traffic.vote(api, "during")
        assert (refused.status_code, refused.headers["Retry-After"]) == (503, "5")
        assert traffic.stored_votes(api) == kept

        for process in (web, jobs):
            let_files_grow_to(process, psutil.RLIM_INFINITY)
        kept.add(traffic.vote(api, "after").json()["id"])
        assert traffic.stored_votes(api) == kept
        eventually(lambda: traffic.is_indexed(api, "during"))
        assert (server.web_workers(), server.job_workers()) == ([web], [jobs])


def test_a_database_that_is_down_gives_503_until_it_is_back(tmp_path):
    with (
        databases.new_postgres_database() as url,
        DatabaseRelay(url) as relay,
        Installation(tmp_path, relay.url) as installation,
    ):
        key, server = installation.new_key(), installation.serve("--workers", 1)
        api, admin = server.client(key), traffic.set_up_admin(server)
        worker_indexes(api, "before")
        (web,), (jobs,) = server.web_workers(), server.job_workers()

        relay.cut()
        assert status_of(server, "/healthz") == 503
        refused, page = traffic.vote(api, "during"), admin.get("/p/acme/support/inbox")
        assert (refused.status_code, page.status_code) == (503, 503)
        assert "The database is unavailable" in page.text
        assert f"[{refused.headers['X-Request-Id']}] POST /feedback failed: " in server.output
        relay.mend()
        assert traffic.vote(api, "after").status_code == 201

        relay.cut()
        web.kill()
        eventually(lambda: "waiting for the database" in server.output)
        relay.mend()
        eventually(lambda: status_of(server, "/healthz") == 200)
        assert admin.get("/p/acme/support/inbox").status_code == 200
        worker_indexes(api, "after")
        assert server.job_workers() == [jobs]
        assert "Traceback" not in server.output
