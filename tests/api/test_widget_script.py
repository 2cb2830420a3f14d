import re
from pathlib import Path


def test_the_widget_is_public_and_under_6_kb_as_served(app):
    response = app.test_client().get("/widget.js", headers={"Accept-Encoding": "gzip"})
    assert (response.status_code, response.mimetype) == (200, "text/javascript")
    assert response.content_encoding == "gzip"
    assert len(response.data) < 6000


def test_the_manual_lists_every_label_with_its_default(app):
    script = app.test_client().get("/widget.js").text
    labels = re.findall(r'"?([\w-]+)"?: "(.*)",', re.search(r"LABELS = {[^}]*", script)[0])
    manual = (Path(__file__).parents[2] / "docs/connecting/widget.md").read_text()
    assert labels == re.findall(r"^\| `label-([\w-]+)` \| (.*) \|$", manual, re.MULTILINE) != []
