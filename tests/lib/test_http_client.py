import socket
import ssl
from datetime import timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from app.errors import Invalid
from app.lib import http_client as outbound
from app.lib.http_client import RequestFailed
from app.models.base import utc_now
from tests.support.issuer import KEYS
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
    reply = outbound.request("POST", f"http://{host}/é?a=%20", body=b"{}", headers={"X-A": "b"})
    assert reply == outbound.Reply(202, b"thanks")
    ((method, path, headers, body),) = site.requests
    assert (method, path, body) == ("POST", "/%C3%A9?a=%20", b"{}")
    assert (headers["Host"], headers["X-A"]) == (host, "b")
    assert lookups.count("hooks.test") == 1


@pytest.mark.parametrize("host", ["127.0.0.1", "looks-public.test"])
def test_a_private_address_is_refused_unless_allowed(site, configure, lookups, host):
    configure(allow_private_addresses=False)
    with pytest.raises(RequestFailed, match="GOLDLOOP_ALLOW_PRIVATE_ADDRESSES"):
        outbound.request("GET", f"http://{host}:{site.server_port}/")
    assert site.requests == []


def test_only_addresses_on_the_internet_are_public():
    private = "10.0.0.1 169.254.1.1 100.64.0.1 0.0.0.0 224.0.0.1 ::1 fd00::1 fe80::1 ff0e::1"
    wrapped = "::ffff:10.0.0.1 64:ff9b::10.0.0.1 2002:a00:1:: ::10.0.0.1"
    public = ["11.0.0.1", "2600::1", "64:ff9b::11.0.0.1"]
    assert list(filter(outbound.is_public, f"{private} {wrapped}".split() + public)) == public


@pytest.mark.parametrize(
    "url",
    ["", "a.test", "ftp://a.test", "http://u:p@a.test", "http://a.test:x", "http://a.test/\n"],
)
def test_what_is_not_a_web_address_is_refused(url):
    with pytest.raises(Invalid, match="must look like"):
        outbound.parse(url)


def test_a_redirect_is_not_followed(site):
    site.status, site.headers = 302, {"Location": f"{site.url}/elsewhere"}
    assert (outbound.request("GET", site.url).status, len(site.requests)) == (302, 1)


def test_too_long_a_reply_and_one_cut_short_fail(site):
    site.body = b"x" * 11
    assert outbound.request("GET", site.url, max_bytes=11).body == site.body
    with pytest.raises(RequestFailed, match="limit of 10 bytes"):
        outbound.request("GET", site.url, max_bytes=10)
    site.headers = {"Content-Length": "12"}
    with pytest.raises(RequestFailed, match="broken reply"):
        outbound.request("GET", site.url)


def test_a_server_that_drips_is_cut_off_at_the_deadline(site):
    site.body, site.pause = [b"x"] * 100, 0.02
    with pytest.raises(RequestFailed, match=r"within 0\.2 seconds"):
        outbound.request("GET", site.url, seconds=0.2)


def certificate_with_key(name):
    _, key = KEYS["ec"]
    subject, now = x509.Name.from_rfc4514_string(f"CN={name}"), utc_now()
    builder = x509.CertificateBuilder(
        subject, subject, key.public_key(), 1, now - timedelta(days=1), now + timedelta(days=1)
    ).add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), critical=False)
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    return builder.sign(key, hashes.SHA256()).public_bytes(pem) + secret


def test_https_needs_a_trusted_certificate_for_the_name(site, lookups, tmp_path, monkeypatch):
    pem = tmp_path / "site.pem"
    pem.write_bytes(certificate_with_key("login.test"))
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(pem)
    with WebServer(tls) as secure:
        secure.body, url = b"keys", f"https://login.test:{secure.server_port}"
        with pytest.raises(RequestFailed, match="certificate"):
            outbound.request("GET", url)
        monkeypatch.setattr(outbound, "_tls", lambda: ssl.create_default_context(cafile=pem))
        assert outbound.request("GET", url).body == b"keys"
        with pytest.raises(RequestFailed, match="mismatch"):
            outbound.request("GET", url.replace("login", "other"))
