"""A staff member's client, which sends the CSRF token and checks every page that it gets."""

from collections import Counter
from urllib.parse import unquote, urlsplit

from selectolax.lexbor import LexborHTMLParser


class Page:
    def __init__(self, response):
        self.response, self.status_code = response, response.status_code
        self.html = LexborHTMLParser(response.text)
        if response.mimetype == "text/html" and response.text.lstrip().startswith("<!doctype"):
            assert self.text_of("head > title").removesuffix("· Goldloop").strip(), (
                "The page has no title"
            )
        ids = Counter(node.id for node in self.html.css("[id]"))
        assert not [name for name, count in ids.items() if count > 1], "Ids must be unique"
        assert not self.html.css("script:not([src]), style, [style], [onclick], [onerror]")

    def texts(self, selector):
        return [" ".join(node.text().split()) for node in self.html.css(selector)]

    def text_of(self, selector):
        (text,) = self.texts(selector)
        return text

    def attribute(self, selector, name):
        return self.html.css_first(selector).attributes[name]

    def has(self, selector):
        return self.html.css_first(selector) is not None


class PageClient:
    """A path with no leading slash is under the project's address."""

    def __init__(self, app, base=""):
        self.http, self.base = app.test_client(), base
        self._routes = app.url_map.bind("")
        self.token = self.get("/login").attribute("meta[name=csrf-token]", "content")

    def _url(self, path, method):
        """Fails for a mistyped address, whose 404 would pass for a refusal."""
        url = path if path.startswith("/") else f"{self.base}/{path}"
        routed = unquote(urlsplit(url).path)
        mounted = routed.removeprefix(self.http.application.config["APPLICATION_ROOT"].rstrip("/"))
        assert self._routes.test(routed, method) or self._routes.test(mounted, method), (
            f"No route answers {method} {url}. If that is meant, use get_unrouted"
        )
        return url

    def get(self, path, **query):
        return Page(self.http.get(self._url(path, "GET"), query_string=query or None))

    def get_unrouted(self, url):
        return Page(self.http.get(url, headers={"Accept": "text/html"}))

    def submit(self, path, **form):
        """As a browser with no JavaScript would."""
        data = {"csrf_token": self.token, **form}
        return Page(self.http.post(self._url(path, "POST"), data=data))

    def post(self, path, **form):
        """As htmx would."""
        headers = {"HX-Request": "true", "X-CSRF-Token": self.token}
        return Page(self.http.post(self._url(path, "POST"), data=form, headers=headers))

    def log_in(self, email, password):
        return self.submit("/login", email=email, password=password)
