import pytest

from tests.support.processes import free_port
from tests.support.scripted_model import Refuse, Say, ScriptedModel
from tests.support.waiting import eventually

KEY = ScriptedModel.KEY


@pytest.mark.parametrize(
    ("step", "cause", "requests"),
    [
        (Say(""), "empty answer", 1),
        (Say("<think>never done"), "empty answer", 1),
        (Say("Refunds take", finish="length"), "length limit", 1),
        (Say("Refunds take", finish=None), "broke off", 2),
        (Say(calls=[("search_incidents", {})]), "still calling tools", 6),
        (Refuse(401, f"Incorrect key {KEY}"), "GOLDLOOP_LLM_API_KEY", 1),
        (Refuse(404), "GOLDLOOP_LLM_MODEL", 1),
        (Refuse(403, "Project `p` does not have access to model `scripted`"), "access to model", 1),
        (Refuse(429, "You exceeded your current quota, please check your plan"), "billing", 1),
        (Refuse(429, "You exceeded your current quota. Please retry in 2s."), "rate limiting", 2),
        (Refuse(402, "Insufficient Balance"), "billing", 1),
        (Refuse(429), "rate limiting", 2),
        (Refuse(500, f"Crashed on {KEY}"), "Crashed on", 2),
        (Refuse(400, f"Bad header Bearer {KEY}"), "Bad header", 1),
    ],
)
def test_a_failure_is_explained_without_the_key(model, suggest, step, cause, requests):
    model.plays(step)
    suggestion = suggest(expect="failed")
    assert cause in suggestion.error
    assert KEY not in suggestion.error
    assert (suggestion.text, len(model.requests)) == ("", requests)


@pytest.mark.parametrize("provider", ["openai", "deepseek", "openrouter"])
@pytest.mark.parametrize("finish", ["insufficient_system_resource", "error", "abort"])
def test_a_reply_that_ends_in_a_fault_is_never_offered(model, suggest, configure, provider, finish):
    configure(llm_model=f"{provider}/scripted")
    model.plays(Say("Refunds take", finish=finish))
    suggestion = suggest(expect="failed")
    assert suggestion.error == "The model server broke off its answer before the end"
    assert (suggestion.text, suggestion.steps) == ("", [])


def test_a_rate_limit_is_retried_once(model, suggest):
    model.plays(Refuse(429), Say("Second try."))
    assert (suggest().text, len(model.requests)) == ("Second try.", 2)


def test_a_server_that_drips_for_ever_is_cut_off_at_the_deadline(team, model, suggest, configure):
    feedback_id = team.rated()
    # The first request of a process is slow to start, which is not what is tested here.
    suggest(feedback_id)
    configure(llm_timeout=1.5)
    model.plays(Say(drips_for_ever=True))
    assert suggest(feedback_id, expect="failed").error == "Timeout after 1.5 seconds"
    eventually(lambda: model.hang_ups == 1)


def test_a_server_that_is_down_names_the_address_setting(suggest, configure):
    configure(llm_api_base=f"http://127.0.0.1:{free_port()}/v1")
    assert "GOLDLOOP_LLM_API_BASE" in suggest(expect="failed").error
