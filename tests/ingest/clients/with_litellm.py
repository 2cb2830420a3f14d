"""litellm with its Langfuse callback. The environment has the addresses and keys."""

import os
import sys
import time

import litellm

litellm.success_callback = ["langfuse"]
messages = [
    {"role": "user", "content": "Hello"},
    {"role": "assistant", "content": "Hi"},
    {"role": "user", "content": "How long do returns take?"},
]
options = {"api_base": os.environ["MODEL_URL"], "api_key": "none", "stream": True}
metadata = {"trace_user_id": "u1", "session_id": "c1"}
list(litellm.completion("openai/scripted", messages, metadata=metadata, **options))
# The callback runs in a thread, and sends in the background until the test ends this process.
print("answered", file=sys.stderr, flush=True)
time.sleep(60)
