"""Checks of the embedding model, the language model and the identity provider."""

import time

from app.config import settings
from app.database.transactions import release_connection
from app.doctor.findings import Status, Verdict, ok_unless
from app.llm import connection_check
from app.retrieval import embedders
from app.retrieval.encoders import remote
from app.web import openid_connect

_SAMPLE = ["When does the shop open?"]


def check_embedding_model(patience_seconds: float = 0) -> Verdict:
    """`patience_seconds` is the wait for a model that is still being downloaded or loaded."""
    release_connection()
    deadline = time.monotonic() + patience_seconds
    while (readiness := embedders.readiness()).state == "downloading":
        if time.monotonic() >= deadline:
            return Status.WARNING, f"{readiness.model} is still loading. The built-in one serves"
        time.sleep(0.1)
    if readiness.state == "fallback":
        # A machine without internet may do without the default model, but not without a chosen one.
        return Status.FAILED if settings().embedding_model else Status.WARNING, (
            f"{(readiness.error or '').rstrip('.')}. The built-in embedder serves in its place. "
            "Run goldloop models fetch, or set GOLDLOOP_EMBEDDING_MODEL=builtin"
        )
    embedder = embedders.configured()
    if embedder.endpoint:
        vectors = remote.encode_quickly(embedder.endpoint, _SAMPLE)
    else:
        vectors = embedder.embed(_SAMPLE)
    return Status.OK, f"{embedder.name} gives vectors of {vectors.shape[1]:,} numbers"


def check_language_model() -> Verdict:
    if settings().llm_model is None:
        return Status.SKIPPED, "None is set up. For suggestions, set GOLDLOOP_LLM_MODEL"
    release_connection()
    return judge_language_model(connection_check.perform())


def judge_language_model(check: connection_check.Check) -> Verdict:
    if check.error:
        return Status.FAILED, check.error
    facts = f"{settings().llm_model} answered in {check.seconds:.1f} s"
    if check.warning:
        return ok_unless([check.warning], facts)
    return Status.OK, f"{facts}, and used a tool"


def check_single_sign_on() -> Verdict:
    chosen = settings()
    if chosen.oidc_issuer is None:
        return Status.SKIPPED, "It is off. To turn it on, set GOLDLOOP_OIDC_ISSUER"
    openid_connect.discover()
    facts = f"{chosen.oidc_issuer} answers. Only a login can try the client's id and secret"
    warnings = []
    if chosen.public_url:
        facts += f". Its redirect address must be {chosen.public_url}{openid_connect.CALLBACK_PATH}"
    else:
        warnings.append("Set GOLDLOOP_PUBLIC_URL, so that the redirect address is always the same")
    if chosen.oidc_issuer.startswith("http:"):
        warnings.append("Logins can be forged over plain HTTP. Use https in GOLDLOOP_OIDC_ISSUER")
    return ok_unless(warnings, facts)
