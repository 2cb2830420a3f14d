"""A bot on Langfuse's SDK, version 3 or later. The environment has its address and keys."""

import langfuse

client = langfuse.get_client()
assert client.auth_check()
ASKED = [{"role": "user", "content": "Hello"}, {"role": "assistant", "content": "Hi"}]


@langfuse.observe(as_type="retriever")
def search(question):
    return [{"id": "returns", "text": "Within 14 days."}]


@langfuse.observe()
def answer(question):
    with langfuse.propagate_attributes(
        user_id="u1", session_id="c1", metadata={"message_id": "m1"}
    ):
        search(question)
        prompt = [*ASKED, {"role": "user", "content": f"Use the context. {question}"}]
        with client.start_as_current_observation(
            as_type="generation", name="call", model="scripted", input=prompt
        ) as call:
            call.update(output="A better answer.")
    client.score_current_trace(name="user-feedback", value=0, data_type="BOOLEAN", comment="No")
    return "A better answer."


answer("How long do returns take?")
client.shutdown()
