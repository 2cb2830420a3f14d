import socket
import ssl

import pytest

from app.errors import Invalid
from app.lib import http_client
from app.lib.http_client import RequestFailed
from tests.support.certificates import write_certificate
from tests.support.forward_proxy import ForwardProxy
from tests.support.web_server import WebServer


@pytest.fixture
def site(app, configure):
    configure(allow_private_addresses=True)
    with app.app_context(), WebServer() as running:
        yield running


@pytest.fixture
def lookups(monkeypatch):
    """Every name leads to loopback."""
    asked, real = [], socket.getaddrinfo

    def resolve(host, *arguments, **options):
        asked.append(host)
        return real("127.0.0.1", *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    return asked


def test_a_post_arrives_as_sent_and_its_name_is_looked_up_once(site, lookups):
    site.status, site.body = 202, b"thanks"
    host = f"hooks.test:{site.server_port}"
    reply = http_client.request("POST", f"http://{host}/é?a=%20", body=b"{}", headers={"X-A": "b"})
    assert reply == http_client.Reply(202, b"thanks")
    ((method, path, headers, body),) = site.requests
    assert (method, path, body) == ("POST", "/%C3%A9?a=%20", b"{}")
    assert (headers["Host"], headers["X-A"]) == (host, "b")
    assert lookups.count("hooks.test") == 1


@pytest.mark.parametrize("host", ["127.0.0.1", "looks-public.test"])
def test_a_private_address_is_refused_unless_allowed(site, configure, lookups, host):
    configure(allow_private_addresses=False)
    with pytest.raises(RequestFailed, match="GOLDLOOP_ALLOW_PRIVATE_ADDRESSES"):
        http_client.request("GET", f"http://{host}:{site.server_port}/")
    assert site.requests == []


def test_only_addresses_on_the_internet_are_public():
    private = "10.0.0.1 169.254.1.1 100.64.0.1 0.0.0.0 224.0.0.1 ::1 fd00::1 fe80::1 ff0e::1"
    wrapped = "::ffff:10.0.0.1 64:ff9b::10.0.0.1 2002:a00:1:: ::10.0.0.1"
    public = ["11.0.0.1", "2600::1", "64:ff9b::11.0.0.1"]
    assert list(filter(http_client.is_public, f"{private} {wrapped}".split() + public)) == public


@pytest.mark.parametrize(
    "url",
    ["", "a.test", "ftp://a.test", "http://u:p@a.test", "http://a.test:x", "http://a.test/\n"],
)
def test_what_is_not_a_web_address_is_refused(url):
    with pytest.raises(Invalid, match="must look like"):
        http_client.parse(url)


def test_a_redirect_is_not_followed(site):
    site.status, site.headers = 302, {"Location": f"{site.url}/elsewhere"}
    assert (http_client.request("GET", site.url).status, len(site.requests)) == (302, 1)


def test_too_long_a_reply_and_one_cut_short_fail(site):
    site.body = b"x" * 11
    assert http_client.request("GET", site.url, max_bytes=11).body == site.body
    with pytest.raises(RequestFailed, match="limit of 10 bytes"):
        http_client.request("GET", site.url, max_bytes=10)
    site.headers = {"Content-Length": "12"}
    with pytest.raises(RequestFailed, match="broken reply"):
        http_client.request("GET", site.url)


def test_a_server_that_drips_is_cut_off_at_the_deadline(site):
    site.body, site.pause = [b"x"] * 100, 0.02
    with pytest.raises(RequestFailed, match=r"within 0\.2 seconds"):
        http_client.request("GET", site.url, seconds=0.2)


def test_https_needs_a_trusted_certificate_for_the_name(site, lookups, tmp_path, monkeypatch):
    pem = write_certificate(tmp_path / "site.pem", "login.test")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pem)
    with WebServer(tls) as secure:
        secure.body, url = b"keys", f"https://login.test:{secure.server_port}"
        with pytest.raises(RequestFailed, match="certificate"):
            http_client.request("GET", url)
        monkeypatch.setattr(http_client, "_tls", lambda: ssl.create_default_context(cafile=pem))
        assert http_client.request("GET", url).body == b"keys"
        with pytest.raises(RequestFailed, match="mismatch"):
            http_client.request("GET", url.replace("login", "other"))


@pytest.fixture
def proxy(site, monkeypatch):
    with ForwardProxy() as running:
        for variable in ("https_proxy", "http_proxy"):
            monkeypatch.setenv(variable, running.url.replace("//", "//ann:p%40ss@"))
        monkeypatch.setenv("no_proxy", "direct.test")
        yield running


def test_https_goes_through_a_tunnel_and_the_proxys_login_stays_outside(
    proxy, tmp_path, monkeypatch
):
    pem = write_certificate(tmp_path / "site.pem", "login.test")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pem)
    monkeypatch.setattr(http_client, "_tls", lambda: ssl.create_default_context(cafile=pem))
    with WebServer(tls) as secure:
        secure.body, proxy.leads_to = b"keys", secure.server_port
        assert http_client.request("GET", "https://login.test/jwks").body == b"keys"
    ((method, path, headers, _),) = proxy.requests
    assert (method, path) == ("CONNECT", "login.test:443")
    assert headers["Proxy-Authorization"] == "Basic YW5uOnBAc3M="
    assert "Proxy-Authorization" not in secure.requests[0][2]


def test_plain_http_goes_to_the_proxy_unless_no_proxy_names_the_host(site, proxy, lookups):
    http_client.request("POST", "http://hooks.test/in?a=b", body=b"{}")
    http_client.request("GET", f"http://direct.test:{site.server_port}/")
    ((_, path, headers, body),) = proxy.requests
    assert (path, headers["Host"], body) == ("http://hooks.test/in?a=b", "hooks.test", b"{}")
    assert len(site.requests) == 1


def test_a_private_address_is_refused_behind_a_proxy_too(proxy, configure, lookups):
    configure(allow_private_addresses=False)
    with pytest.raises(RequestFailed, match="private address"):
        http_client.request("GET", "https://looks-public.test/")
    assert proxy.requests == []


def test_a_name_that_only_the_proxy_can_look_up_is_left_to_it(proxy, configure, monkeypatch):
    def only_loopback(host, *arguments, real=socket.getaddrinfo, **options):
        if host != "127.0.0.1":
            raise socket.gaierror
        return real(host, *arguments, **options)

    configure(allow_private_addresses=False)
    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
    with pytest.raises(RequestFailed, match="The proxy answered with status 403"):
        http_client.request("GET", "https://hooks.test/")


def test_a_proxy_that_cannot_be_used_is_named(proxy, monkeypatch):
    monkeypatch.setenv("https_proxy", "socks5://ann:secret@127.0.0.1:1")
    with pytest.raises(RequestFailed, match=r"^HTTPS_PROXY must look like"):
        http_client.request("GET", "https://hooks.test/")
