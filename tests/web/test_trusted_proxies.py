import pytest
from flask import Flask, request

from app.config import Settings
from app.web import proxies


def seen(trusted, peer, **forwarded):
    app = Flask(__name__)
    proxies.init_app(app, Settings(trusted_proxies=trusted))
    app.add_url_rule("/", "echo", lambda: [request.remote_addr, request.host_url])
    headers = {f"X-Forwarded-{name}": value for name, value in forwarded.items()}
    return app.test_client().get("/", headers=headers, environ_base={"REMOTE_ADDR": peer}).json


@pytest.mark.parametrize(
    ("trusted", "peer", "forwarded_for", "caller"),
    [
        ("", "10.0.0.1", "192.0.2.1", "10.0.0.1"),
        ("0", "10.0.0.1", "192.0.2.1", "10.0.0.1"),
        ("10.0.0.2", "10.0.0.1", "192.0.2.1", "10.0.0.1"),
        ("10.0.0.1", "10.0.0.1", "192.0.2.9, 192.0.2.1", "192.0.2.1"),
        ("10.0.0.1", "::ffff:10.0.0.1", "192.0.2.1:5555", "192.0.2.1"),
        ("::1, 10.0.0.0/8", "::1", "10.1.1.1,[2001:db8::1]:80, 10.2.2.2", "2001:db8::1"),
        ("10.0.0.1", "10.0.0.1", "192.0.2.9, unknown", "10.0.0.1"),
        ("1", "10.0.0.1", "192.0.2.9, 192.0.2.1", "192.0.2.1"),
        ("2", "10.0.0.1", "192.0.2.9, 192.0.2.1, 10.0.0.2", "192.0.2.1"),
        ("2", "10.0.0.1", "", "10.0.0.1"),
    ],
)
def test_the_caller_is_the_first_stranger_from_the_right(trusted, peer, forwarded_for, caller):
    assert seen(trusted, peer, For=forwarded_for)[0] == caller


def test_scheme_and_host_are_believed_from_a_proxy_only():
    claim = {"Proto": "https", "Host": "example.com"}
    assert seen("10.0.0.1", "10.0.0.1", **claim)[1] == "https://example.com/"
    assert seen("10.0.0.1", "10.0.0.2", **claim)[1] == "http://localhost/"


def test_a_name_in_place_of_an_address_is_refused_at_the_start(goldloop, monkeypatch):
    monkeypatch.setenv("GOLDLOOP_TRUSTED_PROXIES", "proxy.example")
    assert goldloop("worker").err.startswith("Error: GOLDLOOP_TRUSTED_PROXIES: must be addresses")


def test_by_default_a_forwarded_scheme_or_request_id_changes_nothing(app):
    reply = app.test_client().get(
        "/login", headers={"X-Forwarded-Proto": "https", "X-Request-Id": "a"}
    )
    assert "Secure" not in reply.headers["Set-Cookie"]
    assert reply.headers["X-Request-Id"].startswith("req_")
