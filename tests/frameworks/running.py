"""Runs a stack's bot in its own environment."""

import os
import shutil
import subprocess
from pathlib import Path

BOTS = Path(__file__).with_name("bots")


def settings(stack, model_url, goldloop_url, project, key):
    """Build the bot's environment variables.

    It inherits next to nothing, so no key or address of yours can send it to a real service.
    """
    return {
        "PATH": os.environ["PATH"],
        "TRACER": stack.tracer,
        "OPENAI_BASE_URL": f"{model_url}/v1",
        "OPENAI_API_BASE": f"{model_url}/v1",
        "OPENAI_API_KEY": "scripted",
        "ANTHROPIC_BASE_URL": model_url,
        "ANTHROPIC_API_KEY": "scripted",
        "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT": f"{goldloop_url}/v1/traces",
        "OTEL_EXPORTER_OTLP_TRACES_HEADERS": f"Authorization=Bearer%20{key}",
        "LANGFUSE_BASE_URL": goldloop_url,
        "LANGFUSE_HOST": goldloop_url,
        "LANGFUSE_PUBLIC_KEY": project,
        "LANGFUSE_SECRET_KEY": key,
        # Haystack reads this as it is imported, so the bot cannot set it.
        "HAYSTACK_CONTENT_TRACING_ENABLED": "true",
        "HAYSTACK_TELEMETRY_ENABLED": "false",
        "LANGSMITH_TRACING": "false",
    }


def run_bot(stack, folder, environment, questions):
    """Put the questions to the bot, and return the answers that it printed."""
    if stack.is_javascript:
        # Node looks for packages beside the script.
        for script in BOTS.glob("*.mjs"):
            shutil.copy(script, folder)
        command = ["node", f"{stack.framework}_bot.mjs"]
    else:
        command = [
            folder / ".venv/bin/python",
            BOTS / f"{stack.framework.replace('-', '_')}_bot.py",
        ]
    finished = subprocess.run(
        [*command, *questions],
        cwd=folder,
        env=environment | {"HOME": str(folder)},
        check=True,
        capture_output=True,
        text=True,
        timeout=180,
    )
    return finished.stdout.splitlines()
