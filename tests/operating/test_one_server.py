"""One server with two web processes, behind a proxy on this machine."""

import io
import json
import re
import socket
from zipfile import ZIP_DEFLATED, ZipFile

import openpyxl
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from app.lib.limits import MEGABYTE
from tests.support import databases, traffic
from tests.support.processes import Installation
from tests.support.team import PASSWORD
from tests.support.waiting import eventually

TOKEN = "token-for-metrics"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with databases.new_database() as url, Installation(tmp_path_factory.mktemp("one"), url) as it:
        running = it.serve(
            *("--workers", 2, "--no-jobs"),
            GOLDLOOP_METRICS_TOKEN=TOKEN,
            GOLDLOOP_TRUSTED_PROXIES="127.0.0.1",
            GOLDLOOP_LOG_REQUESTS="true",
            GOLDLOOP_LOGIN_LIMIT_ADDRESS="1",
        )
        running.key = it.new_key()
        yield running


@pytest.fixture
def api(server):
    with server.client(server.key, Connection="close") as client:
        yield client


@pytest.fixture(scope="module")
def admin(server):
    client = traffic.set_up_admin(server)
    yield client
    client.close()


def measure(server, name, **labels):
    with server.client(TOKEN) as client:
        families = text_string_to_metric_families(client.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples if sample.name == name]
    return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


def test_metrics_add_up_over_all_web_processes(server, api):
    for number in range(30):
        assert traffic.vote(api, f"counted-{number}").status_code == 201
    requests = {"route": "/feedback", "status": "201"}
    assert measure(server, "goldloop_http_request_seconds_count", **requests) == 30
    assert measure(server, "goldloop_feedback", project="acme/support", status="pending") == 30
    assert measure(server, "goldloop_votes", type="negative") == 30
    queued = measure(server, "goldloop_jobs_queued")
    api.post("/documents", json={"id": "d", "text": "No worker is running."})
    assert measure(server, "goldloop_jobs_queued") == queued + 1


def test_metrics_need_their_own_token_and_are_off_without_one(app, api):
    assert api.get("/metrics").status_code == 401
    assert app.test_client().get("/metrics").status_code == 404


def test_one_request_id_is_in_the_header_the_problem_and_the_log(server, api):
    reply = api.get("/manage/nothing", headers={"Accept": "text/html"})
    assert reply.json()["requestId"] == reply.headers["X-Request-Id"]
    assert f"[{reply.headers['X-Request-Id']}] 127.0.0.1 GET unknown 404" in server.output
    for given, kept in (("from-the-proxy", True), ("two words", False)):
        reply = api.get("/healthz", headers={"X-Request-Id": given})
        assert (reply.headers["X-Request-Id"] == given) == kept


def test_the_log_holds_no_token_key_password_or_query(server, api, admin):
    link = re.search(r"/setup/(\S+)", server.output)[1]
    api.get("/feedback/admin/list?search=private-words")
    api.get(f"/setup/{link}/mistyped")
    log = server.output.replace(link, "", 1)
    assert "POST /setup/<token> 303" in log
    assert [s for s in (link, server.key, PASSWORD, TOKEN, "private-words") if s in log] == []


def test_the_cookie_is_secure_when_the_proxy_says_https(api):
    reply = api.get("/login", headers={"X-Forwarded-Proto": "https"})
    assert "; Secure; HttpOnly" in reply.headers["Set-Cookie"]


def test_a_caller_cannot_choose_its_address_with_headers_of_its_own(server, api):
    form = traffic.open_form(api, "/login") | {"email": "a@example.com", "password": "wrong"}

    def attempt(*headers):
        return api.post("/login", data=form, headers=headers).status_code

    by_the_proxy = "X-Forwarded-For", "192.0.2.1"
    assert attempt(by_the_proxy) == 401
    assert attempt(("X-Forwarded-For", "192.0.2.7"), by_the_proxy) == 429
    assert attempt(("X-Forwarded-For", "192.0.2.8, 192.0.2.1")) == 429
    assert attempt(("X-Forwarded-For", "192.0.2.2")) == 401


@pytest.mark.parametrize(
    ("path", "limit"),
    [("/api/v1/feedback", 65536), ("/messages", 4 * MEGABYTE), ("/login", 65536)],
)
def test_a_chunked_body_is_held_to_the_limit_exactly(api, path, limit):
    headers = {"x-user-id": "u1", "Content-Type": "application/x-www-form-urlencoded"}
    statuses = [
        api.post(path, content=iter([b"{}".ljust(size)]), headers=headers).status_code
        for size in (limit, limit + 1)
    ]
    assert statuses == [400, 413]


def test_a_huge_body_is_refused_before_it_is_sent(server):
    with socket.create_connection(("127.0.0.1", server.port), timeout=60) as connection:
        head = f"Authorization: Bearer {server.key}\r\nContent-Length: {10**10}"
        connection.sendall(f"POST /messages/batch HTTP/1.1\r\nHost: h\r\n{head}\r\n\r\n".encode())
        assert connection.recv(4096).startswith(b"HTTP/1.1 413")


def test_a_chunked_body_is_not_read_far_past_the_limit(api):
    sent = []
    body = (sent.append(1) or b" " * MEGABYTE for _ in range(200))
    assert api.post("/messages", content=body).status_code == 413
    assert len(sent) < 50


def bomb(sheet_pieces):
    packed, book = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(book)
    with ZipFile(book) as old, ZipFile(packed, "w", ZIP_DEFLATED, compresslevel=1) as new:
        for name in old.namelist():
            with new.open(name, "w") as part:
                part.writelines(sheet_pieces if name.endswith("sheet1.xml") else [old.read(name)])
    return packed.getvalue()


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="needs Linux")
def test_what_would_fill_the_memory_is_refused_under_a_cap(server, api, admin):
    far_cell = b'<worksheet><sheetData><row r="1"><c r="A1"><v>1</v></c></row><row r="1048576">'
    far_cell += b'<c r="XFD1048576"><v>1</v></c></row></sheetData></worksheet>'
    # The far cell is read without the empty ones before it.
    bombs = {"Save the sheet as CSV": bomb([b" " * MEGABYTE] * 400), "no column": bomb([far_cell])}
    processes = server.web_workers()
    for process in processes:
        cap = process.memory_info().data + 300 * MEGABYTE
        process.rlimit(psutil.RLIMIT_DATA, (cap, psutil.RLIM_INFINITY))

    for words, content in bombs.items():
        upload = {"data": {"kind": "feedback"}, "files": {"file": ("votes.xlsx", content)}}
        preview = admin.post("/p/acme/support/transfer/uploads", **upload, follow_redirects=True)
        assert words in preview.text
    refusals = {
        "32 levels": b'{"metadata":' + b"[" * MEGABYTE,
        "JSON values": b'{"messages":[' + b"{}," * 10 * MEGABYTE + b"{}]}",
        "messages.0.id": b'{"messages":[{"history":[' + b"{}," * 500_000 + b"{}]}]}",
        "32 MB": b" " * 33 * MEGABYTE,
    }
    for cause, content in refusals.items():
        assert cause in api.post("/messages/batch", content=content).json()["detail"]
    assert server.web_workers() == processes


def test_a_body_that_its_sender_cut_short_is_not_stored(server, api):
    message = {"id": "cut", "question": "Q", "answer": "A"}
    with traffic.half_sent(server, server.key, json.dumps(message) + " ") as connection:
        before = server.output.count("POST /messages ")
        api.get("/healthz")
        connection.shutdown(socket.SHUT_WR)
        eventually(lambda: server.output.count("POST /messages ") > before)
    assert api.post("/messages", json=message).status_code == 201


def test_idle_connections_and_unfinished_headers_occupy_no_thread(server, api):
    waiting = [socket.create_connection(("127.0.0.1", server.port)) for _ in range(100)]
    for connection in waiting:
        connection.sendall(b"GET /healthz HTTP/1.1\r\nHo")
    assert api.get("/healthz", timeout=20).json() == {"status": "ok"}
    for connection in waiting:
        connection.close()
