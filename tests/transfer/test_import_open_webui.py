"""Open WebUI's answers, whose text lies among reasoning and tool calls."""

import json

import pytest

from app.lib.text import without_reasoning

THOUGHT = '<details type="reasoning" done="true">\n<summary>Thought</summary>\n> Hmm\n</details>\n'
TOOL = '<details done="true" type="tool_calls" result="&quot;secret&quot;">\n</details>\n'
CODE = '<details type="code_interpreter" done="true">\n```py\nprint(9)\n```\n</details>\n'


def said(text):
    return {"type": "message", "content": [{"type": "output_text", "text": text}]}


def liked(*answers):
    """A vote on the last answer of a chat in which each answer follows the same question."""
    turns = [
        turn
        for answer in answers
        for turn in ({"role": "user", "content": "Open?"}, {"role": "assistant"} | answer)
    ]
    messages = {str(n): turn | {"parentId": str(n - 1)} for n, turn in enumerate(turns)}
    return {
        "data": {"rating": 1},
        "meta": {"message_id": str(len(turns) - 1)},
        "snapshot": {"chat": {"chat": {"history": {"messages": messages}}}},
    }


def test_the_text_is_taken_from_output_in_every_turn(load, exported):
    steps = [
        {"type": "reasoning", "content": [{"type": "output_text", "text": "Hmm"}]},
        {"type": "function_call_output", "output": [{"type": "input_text", "text": "secret"}]},
    ]
    first = {"content": "", "output": [said("Yes.")]}
    assert load([liked(first, {"output": [said("One moment."), *steps, said("Nine.")]})])[0] == 1
    (vote,) = exported("feedback-jsonl")
    assert (vote["history"][1]["content"], vote["answer"]) == ("Yes.", "One moment.\n\nNine.")


def test_details_reach_no_example_and_no_training_export(team, load, exported):
    load([liked({"content": f"{THOUGHT}{TOOL}At nine."})], "--auto-approve")
    earlier = [{"role": "user", "content": "Hi"}, {"role": "assistant", "content": f"{TOOL}Hello"}]
    team.rated("positive", question="Fee?", answer=f"{CODE}None.", history=earlier)
    assert sorted(row["answer"] for row in exported("golden-jsonl")) == ["At nine.", "None."]
    for name in ("openai-chat", "trl-kto"):
        written = json.dumps(exported(name, include_auto="true"))
        assert ("At nine." in written, "details" in written) == (True, False)


@pytest.mark.parametrize(
    ("answer", "kept"),
    [
        (f"Let me look.\n{TOOL}At nine.", "Let me look.\n\nAt nine."),
        ('<details type="reasoning" done="false">\n> Hmm', ""),
        ("<details>\n<summary>Fees</summary>None</details>", None),
        ('It writes <details type="reasoning"> and then </details> around it.', None),
        (f"```html\n{THOUGHT}```", None),
    ],
)
def test_only_whole_blocks_of_working_steps_are_left_out(answer, kept):
    assert without_reasoning(answer) == (answer if kept is None else kept)
