import gc
import io
import socket
import threading
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from itertools import islice

import pytest

from app.web.slow_requests import SLOW_ENDPOINTS
from tests.support import traffic
from tests.support.scripted_model import Say
from tests.support.team import ok
from tests.support.waiting import eventually

EXPORT = "/exports/golden-jsonl"


def status_of(connection):
    return int(connection.recv(12, socket.MSG_WAITALL).split()[1])


def paused_download(server, key):
    connection = socket.socket()
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    connection.settimeout(20)
    connection.connect(("127.0.0.1", server.port))
    head = f"GET {EXPORT} HTTP/1.1\r\nHost: h\r\nAuthorization: Bearer {key}\r\n\r\n"
    connection.sendall(head.encode())
    return connection


def test_paused_downloads_leave_threads_for_votes_and_hanging_up_frees_them(installation):
    key, server = installation.new_key(), installation.serve("--workers", 1, "--no-jobs")
    with server.client(key) as api:
        api.post("/golden-examples", json={"question": "Why?", "answer": "x " * 25_000})
    # Far more than the buffers between the server and a client hold.
    installation.sql(
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 800) "
        "INSERT INTO golden_examples (project_id, public_id, standalone, approval, state, "
        "time_sensitive, version, library_version, created_at, updated_at, question, answer) "
        "SELECT project_id, 'e' || i, standalone, approval, state, time_sensitive, version, "
        "library_version, created_at, updated_at, 'Question ' || i, answer FROM golden_examples, n"
    )
    with ExitStack() as stack, server.client(key) as api:
        paused = [stack.enter_context(paused_download(server, key)) for _ in range(16)]
        assert sorted(map(status_of, paused)) == [200] * 4 + [429] * 12
        assert traffic.vote(api, "m1").status_code == 201
        assert api.get("/healthz").status_code == 200

    def all_four_start():
        with ExitStack() as stack:
            again = [stack.enter_context(paused_download(server, key)) for _ in range(4)]
            return set(map(status_of, again)) == {200}

    eventually(all_four_start)


def test_the_dashboard_and_the_api_share_the_limit_and_erasure_has_its_own(team, admin):
    team.rated(), team.add_example()
    unread = [team.api.get(EXPORT) for _ in range(4)]
    refused = team.api.get(EXPORT)
    assert (refused.status_code, refused.headers["Retry-After"]) == (429, "5")
    assert admin.get("transfer/export/golden-jsonl").status_code == 429
    ok(team.api.delete("/end-users/u1"), 204)
    for response in reversed(unread):
        response.close()
    assert admin.get("transfer/export/golden-jsonl").status_code == 200


@pytest.mark.parametrize(
    "request_export",
    [
        lambda team: team.api.get(EXPORT).data,
        lambda team: team.api.head(EXPORT).close(),
        lambda team: team.api.get("/exports/unknown"),
        lambda team: team.client().get(EXPORT),
        lambda team: team.api.head(EXPORT) and gc.collect(),
    ],
    ids=["read", "closed unread", "failed", "refused", "dropped"],
)
def test_a_slot_is_freed_however_a_request_ends(team, request_export):
    team.add_example()
    for _ in range(5):
        request_export(team)
    gc.collect()
    with team.api.get(EXPORT) as response:
        assert response.status_code == 200


def test_waiting_suggestions_are_limited_whatever_the_models_concurrency(
    team, admin, model, configure, worker
):
    configure(llm_concurrency=100, llm_timeout=20)
    team.add_example()
    gate, path = threading.Event(), f"/feedback/admin/{team.rated()}/generate-response"
    model.plays(Say("Slow answer.", gate=gate))
    with ThreadPoolExecutor(16) as pool:
        replies = [pool.submit(team.client(team.key).post, path) for _ in range(16)]
        try:
            assert {each.result().status_code for each in islice(as_completed(replies), 8)} == {429}
            assert admin.post("settings/voters/issuer/check").status_code == 429
            # With these two, slow requests hold all the threads that they may.
            with team.api.get(EXPORT), team.api.get(EXPORT):
                upload = admin.post("transfer/uploads", file=(io.BytesIO(b"a,b"), "a.csv"))
                assert upload.status_code == 429
                assert team.api.delete("/end-users/u1").status_code == 429
        finally:
            gate.set()
    assert sorted(each.result().status_code for each in replies) == [200] * 8 + [429] * 8


def test_every_listed_route_exists(app):
    assert set(SLOW_ENDPOINTS) <= set(app.view_functions)
