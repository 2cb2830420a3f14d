"""Routes come from the URL map, so a new one is walked without being listed here."""

import io
import re

import pytest
import sqlalchemy as sa

from app.api.guard import Rule
from app.dashboard.guard import PageRule
from app.models.base import db
from app.services.projects import projects
from app.services.projects.permissions import Permission

OPEN_TO_ALL = {
    *("/login/sso", "/login/sso/callback", "/login/link/<token>"),
    *("/", "/login", "/logout", "/setup/<token>", "/invitation/<token>", "/reset-password/<token>"),
    *("/healthz", "/metrics", "/openapi.json", "/docs", "/docs/<path:name>", "/widget.js"),
}
ROLES = {
    "viewer": {"feedback.view"},
    "reviewer": {"feedback.view", "feedback.review"},
    "admin": set(Permission),
}
PRIVATE = "Zanzibar"
MESSAGE = "a" * 24
_PLACE = re.compile(r"<(?:any\((\w+)[^)]*\):|\w+:)?(\w+)>")
_FIXED = {"format": "feedback-jsonl", "name": "feedback-jsonl"}
_PROJECT = ("tenant", "project", "tenantId", "projectId")
# Enough for most writes to get past validation, and so to the look-up of their id.
_BODY = {"answer": "A", "question": "Q", "golden_response": "A", "role": "viewer", "rating": 1}


class Route:
    def __init__(self, app, rule, method):
        self.pattern, self.method = rule.rule, method
        self.access = getattr(app.view_functions[rule.endpoint], "access_rule", None)
        self.is_page = isinstance(self.access, PageRule)
        self.for_voters = getattr(self.access, "voters", False)
        self.any_of = set(getattr(self.access, "any_of", ()))
        if self.is_page and self.access.permission:
            self.any_of = {self.access.permission}
        # Dify takes any other status for a key that works.
        self.unauthenticated = 403 if self.pattern.startswith("/dify/") else 401
        places = _PLACE.findall(self.pattern)
        self.ids = [name for word, name in places if not word and name not in (*_PROJECT, *_FIXED)]

    def __repr__(self):
        return f"{self.method} {self.pattern}"

    def ask(self, caller, project, ids=(), also=None):
        values = _FIXED | dict(zip(_PROJECT, project.split("/") * 2, strict=True))
        values |= dict(zip(self.ids, ids, strict=False))
        path = _PLACE.sub(lambda m: m[1] or values.get(m[2], "b" * 24), self.pattern)
        fields = _BODY | (also or {})
        body = {} if self.method == "GET" else {"data" if self.is_page else "json": fields}
        return caller.open(path, method=self.method, query_string=also, buffered=True, **body)


def all_routes(app):
    return [
        Route(app, rule, method)
        for rule in app.url_map.iter_rules()
        for method in sorted(rule.methods - {"HEAD", "OPTIONS"})
        if rule.endpoint != "static"
    ]


@pytest.fixture
def guarded(app):
    return [route for route in all_routes(app) if route.any_of or route.for_voters]


def cookie_of(team, role, name=None):
    client = team.login(role, name)
    client.http.environ_base["HTTP_X_CSRF_TOKEN"] = client.token
    return client.http


def rows_of(team):
    with team.app.app_context():
        project_id = projects.get(team.path).id
        tables = [table for table in db.metadata.sorted_tables if "project_id" in table.c]
        return {
            table.name: db.session.execute(
                sa.select(table).filter_by(project_id=project_id).order_by(*table.primary_key)
            ).all()
            for table in tables
        }


def test_every_route_has_an_access_rule_and_few_are_open(app):
    routes = all_routes(app)
    assert [route for route in routes if not isinstance(route.access, Rule | PageRule)] == []
    assert {r.pattern for r in routes if not (r.any_of or r.for_voters)} == OPEN_TO_ALL


def test_without_a_valid_credential_every_route_refuses(team, guarded):
    ended = cookie_of(team, "admin")
    copied = team.client()
    copied.set_cookie("goldloop_session", ended.get_cookie("goldloop_session").value)
    ended.post("/logout")
    for caller in (team.client(), team.client(team.key + "x"), team.client("a.b.c"), copied):
        for route in guarded:
            reply = route.ask(caller, team.path)
            if route.is_page:
                assert reply.location.startswith("/login"), route
            else:
                assert reply.status_code == route.unauthenticated, route


def test_voters_reach_the_vote_routes_only(team, guarded):
    signed_in = team.client(team.record(user_id="u1")["user_token"])
    guest = team.client(x_user_id="g", x_device_id="d", x_project=team.path)
    for caller in (signed_in, guest):
        for route in guarded:
            refusal = route.unauthenticated if caller is guest else 403
            status = route.ask(caller, team.path).status_code
            if route.for_voters:
                assert status in (200, 204, 400, 404), route
            else:
                assert status == (302 if route.is_page else refusal), route


def test_a_key_reaches_what_its_permission_allows_and_no_page(team, guarded):
    for permission in Permission:
        caller = team.client(team.key_with(permission), x_user_id="u1")
        held = {permission, *(["feedback.review"] if permission == "feedback.manage" else [])}
        for route in guarded:
            status = route.ask(caller, team.path).status_code
            needed = {"messages.write"} if route.for_voters else route.any_of
            if route.is_page:
                assert status == 302, route
            else:
                assert status not in (401, 500), (route, permission)
                assert (status == 403) == needed.isdisjoint(held), (route, permission)


@pytest.mark.parametrize("role", ROLES)
def test_a_member_reaches_what_their_role_allows(team, guarded, role):
    caller = cookie_of(team, role)
    for route in guarded:
        status = route.ask(caller, team.path).status_code
        assert status not in (401, 500), route
        assert (status != 403) == (route.for_voters or bool(route.any_of & ROLES[role])), route


def test_no_write_works_from_another_site(team, guarded):
    caller = cookie_of(team, "admin")
    caller.environ_base["HTTP_ORIGIN"] = "https://elsewhere.example"
    for route in guarded:
        if route.method != "GET":
            assert route.ask(caller, team.path).status_code == 403, route


@pytest.fixture
def private_ids(team, configure):
    """The ids of one of everything in the team's project."""
    configure(llm_model="openai/never-asked")
    admin = team.login("admin")
    vote = team.rated(id=MESSAGE, question=PRIVATE, reason=PRIVATE)
    team.vote("negative", "their-user", MESSAGE)
    team.add_example(PRIVATE, PRIVATE)
    team.add_document("doc", PRIVATE, PRIVATE)
    admin.post(f"inbox/{vote}/suggestions")
    admin.submit("transfer/uploads", kind="golden", file=(io.BytesIO(b"a"), f"{PRIVATE}.csv"))
    rows = [row for table in rows_of(team).values() for row in table]
    with team.operating():
        people = db.session.scalars(sa.text("SELECT public_id FROM staff_users")).all()
    found = {row.public_id for row in rows if "public_id" in row._fields}
    assert len(found) >= 5
    return sorted({*found, *people, MESSAGE, "doc", "their-user"})


def test_a_viewer_can_change_nothing(team, guarded, private_ids):
    viewer, before = cookie_of(team, "viewer"), rows_of(team)
    for route in guarded:
        if route.method != "GET" and not route.for_voters:
            for one in private_ids if route.ids else [None]:
                route.ask(viewer, team.path, [one] * len(route.ids))
    assert rows_of(team) == before


def test_another_projects_ids_and_address_give_nothing(team, other_team, guarded, private_ids):
    own_vote = other_team.rated()
    outsider, key = cookie_of(other_team, "admin", "outsider"), other_team.voter()
    before = rows_of(team)
    for route in guarded:
        caller = outsider if route.is_page else key
        if "<tenant" in route.pattern:
            assert route.ask(caller, team.path).status_code == (404 if route.is_page else 403), (
                route
            )
        listed = route.ask(caller, other_team.path, also={"selected": private_ids, "id": "doc"})
        assert PRIVATE not in listed.text, route
        if route.ids:
            parents = [own_vote] * (len(route.ids) - 1)
            unknown = route.ask(caller, other_team.path, parents).status_code
            for ids in ([*parents, one] for one in private_ids):
                reply = route.ask(caller, other_team.path, ids)
                assert reply.status_code in (unknown, 400), (route, ids)
                assert PRIVATE not in reply.text, route
    assert rows_of(team) == before
