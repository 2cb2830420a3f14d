import re
from pathlib import Path

from app.config import ENV_PREFIX, Settings

ROOT = Path(__file__).parent.parent
DOCS = sorted((ROOT / "docs").rglob("*.md"))


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.+)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_setting_is_documented_and_no_other():
    page = (ROOT / "docs/operating/configuration.md").read_text(encoding="utf-8")
    documented = set(re.findall(rf"(?m)^\| `{ENV_PREFIX}(\w+)`", page))
    assert documented == {name.upper() for name in Settings.model_fields}


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [page.name for page in DOCS if f"({page.relative_to(ROOT)})" not in readme] == []


def test_every_link_between_pages_leads_somewhere():
    for page in (ROOT / "README.md", *DOCS):
        links = re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
        for name, anchor in links:
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            assert not anchor or anchor in anchors(target), (page.name, name, anchor)
