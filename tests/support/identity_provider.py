"""A real OpenID Connect provider on loopback."""

import base64
import hashlib
import os
import re
import threading
from contextlib import contextmanager
from unittest import mock

import flask
import httpx
import oidc_provider_mock
from werkzeug.serving import make_server


class IdentityProvider:
    """The library does not check PKCE, so this adds that check before its token address."""

    def __init__(self):
        self.app = oidc_provider_mock.app(require_nonce=True, require_client_registration=True)
        self.app.before_request(self._check_pkce)
        self.app.after_request(self._change_reply)
        self.server = make_server("127.0.0.1", 0, self.app, threaded=True)
        self.url = f"http://127.0.0.1:{self.server.server_port}"
        self.http = httpx.Client(base_url=self.url, trust_env=False)
        # A test may put in functions that change the JSON which a path answers with.
        self.changes, self._challenges = {}, set()

    def _check_pkce(self):
        request = flask.request
        if request.args.get("code_challenge_method") == "S256":
            self._challenges.add(request.args["code_challenge"])
        if request.path == "/oauth2/token":
            digest = hashlib.sha256(request.form.get("code_verifier", "").encode()).digest()
            if base64.urlsafe_b64encode(digest).decode().rstrip("=") not in self._challenges:
                return {"error": "invalid_grant"}, 400
        return None

    def _change_reply(self, response):
        if response.mimetype == "text/html":
            # Its pages would have a browser ask a CDN for their styles.
            response.data = re.sub(rb"<(link|script)\b[^>]*https://[^>]*>", b"", response.data)
        if change := self.changes.get(flask.request.path):
            response.data = flask.json.dumps(change(response.json))
        return response

    def settings_for(self, site):
        callback = {"redirect_uris": [f"{site}/login/sso/callback"]}
        client = self.http.post("/oauth2/clients", json=callback).json()
        return {
            "oidc_issuer": self.url,
            "oidc_client_id": client["client_id"],
            "oidc_client_secret": client["client_secret"],
        }

    def knows(self, subject, **claims):
        self.http.put(f"/users/{subject}", json=claims).raise_for_status()

    def approve(self, address, subject):
        """Returns the callback's address."""
        return self.http.post(address, data={"sub": subject}).headers["Location"]


@contextmanager
def identity_provider():
    # The provider's half of Authlib otherwise insists on HTTPS.
    with mock.patch.dict(os.environ, AUTHLIB_INSECURE_TRANSPORT="1"):
        provider = IdentityProvider()
        threading.Thread(target=provider.server.serve_forever, args=(0.01,), daemon=True).start()
        with provider.http:
            yield provider
        provider.server.shutdown()
        provider.server.server_close()
