"""Tries each thing that an installation depends on, for `goldloop doctor` and its settings page."""

from app.doctor import addresses, installation, outside_services
from app.doctor.findings import Check

SETTINGS, DATABASE, WORKER = "Settings", "Database", "Job worker"
EMBEDDING_MODEL, LANGUAGE_MODEL = "Embedding model", "Language model"

QUICK_CHECKS: dict[str, Check] = {
    SETTINGS: installation.check_settings,
    DATABASE: installation.check_database,
    WORKER: installation.check_worker,
    "Proxies": addresses.check_proxies,
}
# These wait for other servers.
SLOW_CHECKS: dict[str, Check] = {
    "Public address": addresses.check_public_address,
    "Single sign-on": outside_services.check_single_sign_on,
    EMBEDDING_MODEL: outside_services.check_embedding_model,
    LANGUAGE_MODEL: outside_services.check_language_model,
}
