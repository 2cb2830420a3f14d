import pytest

from app.llm import connection_check
from tests.support.scripted_model import Raw, Refuse, Say

CALL = Say(calls=[("search_knowledge_base", {"query": "opening hours"})])


@pytest.fixture
def check(app, model):
    def perform(*steps):
        model.plays(*steps)
        with app.app_context():
            return connection_check.perform()

    return perform


def test_the_model_gets_a_tools_result_and_answers(model, check):
    result = check(CALL, Say("At ten."))
    assert (result.error, result.warning) == (None, None)
    assert "opens at ten" in model.tool_results()[0]["results"][0]["text"]


def test_a_server_that_refuses_the_result_of_its_own_call_fails(check):
    result = check(CALL, Refuse(400, "Function call is missing a thought_signature"))
    assert "failed on its result" in result.error
    assert "thought_signature" in result.error


@pytest.mark.parametrize(
    ("steps", "warning"),
    [
        ([Say("At nine, I think.")], "did not call the tool"),
        ([Refuse(400, "does not support tools"), Say("OK")], "refuses tools"),
    ],
)
def test_a_model_that_answers_without_tools_gets_a_warning(check, steps, warning):
    result = check(*steps)
    assert result.error is None
    assert warning in result.warning


def test_an_empty_answer_fails(check):
    assert "empty answer" in check(Say("")).error


def test_an_address_that_serves_a_web_page_names_its_setting(check):
    assert "GOLDLOOP_LLM_API_BASE" in check(Raw("text/html", "<html>Welcome</html>")).error


def test_a_retiring_model_gets_a_warning(model, check, configure, monkeypatch):
    monkeypatch.setenv("OPENAI_BASE_URL", model.url)
    configure(llm_model="openai/gpt-4o-mini", llm_api_base=None)
    assert "retirement date of openai/gpt-4o-mini is 2027-01-14" in check(CALL, Say("Ten.")).warning
