"""A reviewer at the inbox, who sends just what the page's forms and buttons would."""

import json


class Desk:
    def __init__(self, client):
        self.client, self.page, self._typed = client, None, {}

    def open(self, vote, **query):
        self.page, self._typed = self.client.get("inbox", status="all", item=vote, **query), {}
        return self

    def type(self, **fields):
        self._typed |= fields
        return self

    def _form(self):
        inputs = self.page.html.css("#decision > input")
        boxes = self.page.html.css("#decision > textarea")
        fields = {node.attributes["name"]: node.attributes["value"] for node in inputs}
        return fields | {node.attributes["name"]: node.text() for node in boxes} | self._typed

    @property
    def button(self):
        """The main button's words, for what has been typed."""
        if not self._typed:
            return self.page.text_of("#effect")
        vote = self.page.attribute("#item", "data-id")
        return self.client.post(f"inbox/{vote}/effect", **self._form()).response.text.strip()

    def press(self, selector, **more):
        node = self.page.html.css_first(selector).attributes
        values = json.loads(node.get("hx-vals") or "{}")
        self.page = self.client.post(node["hx-post"], **(self._form() | values | more))
        self._typed = {}
        return self.page

    def approve(self, **more):
        return self.press("#approve", **more)

    def confirm(self, **more):
        return self.press("#conflict [data-action=confirm]", **more)

    def hand_over(self, to, note=""):
        options = {n.text(): n.attributes["value"] for n in self.page.html.css("#assignee option")}
        return self.press("#hand-over-menu form", assignee=options[to], note=note)

    def undo(self):
        self.page = self.client.post("inbox/undo")
        return self.page


def attach(team, vote, example_id):
    """Presses "Attach to this example", by which the example learns the vote's question."""
    desk = Desk(team.login("reviewer")).open(vote)
    page = desk.approve(attach_to=example_id, keep_disliked="y")
    assert page.status_code == 200, page.texts("#conflict, [role=alert]")
