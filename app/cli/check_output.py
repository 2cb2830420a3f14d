"""A finished run as a short report, and as JUnit XML."""

import re
from collections.abc import Iterator
from xml.etree import ElementTree

from app.lib import text
from app.models.checks import Ending, Verdict
from app.services.checks.reports import NO_CASES, CaseReport, RunReport

_SHOWN_CASES = 10
_WIDTH = 160
# A terminal would obey these, and XML cannot hold them.
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")


def _line(words: str | None) -> str:
    return text.shorten(_CONTROLS.sub("\ufffd", " ".join((words or "").split())), _WIDTH)


def report(run: RunReport) -> Iterator[str]:
    def having(verdict: Verdict) -> list[CaseReport]:
        return [case for case in run.cases if case.verdict is verdict and not case.regression]

    sections = {
        "Regressions": [case for case in run.cases if case.regression],
        "Failed": having(Verdict.FAIL),
        "Errors": having(Verdict.ERROR),
        "Unsure": having(Verdict.UNSURE),
    }
    for title, cases in sections.items():
        if cases:
            yield f"{title} ({len(cases):,})"
            for case in cases[:_SHOWN_CASES]:
                yield f"  - {_line(case.question)}"
                yield f"    Why:      {_line(case.reason)}"
                if case.verdict is Verdict.FAIL:
                    yield f"    Approved: {_line(case.approved_answer)}"
                    yield f"    The bot:  {_line(text.without_reasoning(case.answer or ''))}"
            if len(cases) > _SHOWN_CASES:
                yield f"  … and {len(cases) - _SHOWN_CASES:,} more"
            yield ""
    compared = text.plural(run.regressions, "regression") if run.baseline_id else "no earlier run"
    yield (
        f"{_line(run.name)}: {run.passed:,} passed, {run.failed:,} failed ({compared}), "
        f"{run.unsure:,} unsure, {text.plural(run.errors, 'error')}"
    )
    if run.unsure:
        yield "Judge the unsure cases on the Checks page. Later runs remember your verdicts."


def junit(run: RunReport, *, fail_on_unsure: bool, only_regressions: bool) -> bytes:
    """What does not fail the command is skipped here, so that the two never disagree."""
    suite = ElementTree.Element("testsuite", name=_line(run.name))
    outcomes = {
        Verdict.PASS: None,
        Verdict.FAIL: "skipped" if only_regressions else "failure",
        Verdict.UNSURE: "failure" if fail_on_unsure else "skipped",
    }
    for case in sorted(run.cases, key=lambda case: not case.regression):
        outcome = (
            "failure" if case.regression else outcomes.get(case.verdict or Verdict.ERROR, "error")
        )
        label = "regression" if case.regression else case.verdict
        details = f"Approved:\n{case.approved_answer}\n\nThe bot:\n{case.answer or ''}"
        group = f"goldloop.{_line(case.example_id)}"
        _add(suite, _line(case.question), group, outcome, f"{label}: {_line(case.reason)}", details)
    if problem := why_incomplete(run):
        _add(suite, "The run", "goldloop", "error", problem)
    if run.finished_at:
        suite.set("time", f"{(run.finished_at - run.created_at).total_seconds():.3f}")
    return _document(suite)


def unfinished_junit() -> bytes:
    suite = ElementTree.Element("testsuite", name="goldloop")
    _add(suite, "The run", "goldloop", "error", "The check did not finish. Its log says why")
    return _document(suite)


def _add(
    suite: ElementTree.Element,
    name: str,
    group: str,
    outcome: str | None,
    message: str,
    details: str = "",
) -> None:
    element = ElementTree.SubElement(suite, "testcase", name=name, classname=group)
    if outcome:
        result = ElementTree.SubElement(element, outcome, message=message)
        result.text = _CONTROLS.sub("\ufffd", details)


def _document(suite: ElementTree.Element) -> bytes:
    suite.set("tests", str(len(suite)))
    for attribute, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(attribute, str(len(suite.findall(f"testcase/{tag}"))))
    suites = ElementTree.Element("testsuites")
    suites.append(suite)
    ElementTree.indent(suites)
    written: bytes = ElementTree.tostring(suites, encoding="utf-8", xml_declaration=True)
    return written


def why_incomplete(run: RunReport) -> str | None:
    if run.ending is Ending.COMPLETE:
        return None
    return NO_CASES if run.ending is Ending.EMPTY else f"The run was {run.ending}"
