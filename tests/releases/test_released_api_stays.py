"""Every route, field and entry point of a release is still offered."""

import copy
import gzip
import json
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

from tests.releases.stored import SCHEMA_4, SCHEMA_22
from tests.support.team import ok

LOWER_LIMITS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
UPPER_LIMITS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


@pytest.fixture(params=[SCHEMA_4, SCHEMA_22], ids=lambda folder: folder.name)
def released(request):
    return json.loads(gzip.decompress((request.param / "openapi.json.gz").read_bytes()))


def variants(schema, document):
    """The schema's alternatives by type, with references followed."""
    if reference := schema.get("$ref"):
        return variants(document["components"]["schemas"][reference.rpartition("/")[2]], document)
    if "anyOf" in schema:
        return {k: v for each in schema["anyOf"] for k, v in variants(each, document).items()}
    return {schema.get("type"): schema}


def narrowed_input(old, new):
    """What a request may no longer say."""
    yield from (f"needs {name}" for name in {*new.get("required", ())} - {*old.get("required", ())})
    if "enum" in new and not set(old.get("enum", [None])) <= set(new["enum"]):
        yield "takes fewer values"
    if new.get("pattern") not in (None, old.get("pattern")):
        yield "has another pattern"
    for limits, tightest in ((LOWER_LIMITS, max), (UPPER_LIMITS, min)):
        for name in set(limits) & new.keys():
            if name not in old or tightest(old[name], new[name]) != old[name]:
                yield f"has a tighter {name}"


def weakened_reply(old, new):
    """What a reply no longer promises."""
    for name in {*old.get("required", ())} - {*new.get("required", ())}:
        yield f"may leave out {name}"
    if "enum" in old and set(new.get("enum", [None])) != set(old["enum"]):
        yield "has other values"


class Comparison:
    def __init__(self, released, current):
        self.released, self.current = released, current

    def schemas(self, place, old, new, is_input):
        olds, news = variants(old, self.released), variants(new, self.current)
        if (olds.keys() - news.keys()) if is_input else (news.keys() - olds.keys()):
            yield f"{place} has another type"
        for kind in olds.keys() & news.keys():
            old, new = olds[kind], news[kind]
            faults = narrowed_input(old, new) if is_input else weakened_reply(old, new)
            yield from (f"{place} {fault}" for fault in faults)
            if "items" in old:
                yield from self.schemas(place, old["items"], new["items"], is_input)
            for name, field in old.get("properties", {}).items():
                if name in new.get("properties", {}):
                    kept = new["properties"][name]
                    yield from self.schemas(f"{place}.{name}", field, kept, is_input)
                else:
                    yield f"{place}.{name} is gone"

    def bodies(self, place, old, new, is_input):
        for media_type, content in old.get("content", {}).items():
            if media_type not in new.get("content", {}):
                yield f"{place} {media_type} is gone"
            elif "schema" in content:
                kept = new["content"][media_type]["schema"]
                yield from self.schemas(place, content["schema"], kept, is_input)

    def operation(self, place, old, new):
        yield from self.schemas(f"{place} parameters", parameters(old), parameters(new), True)
        if any(each not in new["security"] for each in old["security"]):
            yield f"{place} takes fewer credentials"
        request, kept = old.get("requestBody", {}), new.get("requestBody", {})
        yield from self.bodies(f"{place} request", request, kept, True)
        for status, reply in old["responses"].items():
            if status in new["responses"]:
                yield from self.bodies(f"{place} {status}", reply, new["responses"][status], False)
            else:
                yield f"{place} {status} is gone"

    def breaks(self):
        for path, operations in self.released["paths"].items():
            for method, old in operations.items():
                if new := self.current["paths"].get(path, {}).get(method):
                    yield from self.operation(f"{method} {path}", old, new)
                else:
                    yield f"{method} {path} is gone"


def parameters(operation):
    listed = operation.get("parameters", ())
    return {
        "properties": {each["name"]: each["schema"] for each in listed},
        "required": [each["name"] for each in listed if each.get("required")],
    }


def test_all_of_the_released_document_is_still_offered(team, released):
    assert list(Comparison(released, ok(team.api.get("/openapi.json"))).breaks()) == []


def test_the_comparison_notices_each_kind_of_break(released):
    broken = copy.deepcopy(released)
    schemas = broken["components"]["schemas"]
    del broken["paths"]["/healthz"], schemas["MessageReceipt"]["properties"]["user_token"]
    schemas["Submission"]["required"].append("reason")
    schemas["MatchRequest"]["properties"]["limit"]["maximum"] = 10
    schemas["Resolved"]["properties"]["golden_example_id"]["type"] = "integer"
    assert set(Comparison(released, broken).breaks()) >= {
        "get /healthz is gone",
        "post /messages 201.user_token is gone",
        "post /feedback request needs reason",
        "post /golden-examples/match request.limit has a tighter maximum",
        "post /feedback/admin/{feedback_id}/resolve 200.golden_example_id has another type",
    }


@pytest.mark.parametrize(
    "entry_point",
    [
        "app.factory:create_app",
        "app.config:Settings",
        "app.cli:main",
        "app.core:create_app_for_flask_db",
    ],
)
def test_the_python_entry_points_stay(entry_point):
    module, name = entry_point.split(":")
    assert callable(getattr(import_module(module), name))


def test_the_command_starts_at_its_released_entry_point():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
    assert project["project"]["scripts"]["goldloop"] == "app.cli:main"
