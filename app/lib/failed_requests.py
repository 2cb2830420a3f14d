"""Plain words for a failure of `requests`, which calls the addresses that the operator has set."""


def cause_of(error: Exception) -> str:
    """The library's own words for a failed connection are a chain of its inner exceptions."""
    # The import is here, because it is slow and seldom needed.
    import requests

    causes: dict[type, str] = {
        requests.exceptions.SSLError: "its certificate is not trusted",
        requests.exceptions.ProxyError: "the outgoing proxy could not reach it",
        requests.Timeout: "it did not answer in time",
        requests.ConnectionError: "it could not be reached",
        requests.JSONDecodeError: "its reply is not JSON",
    }
    return next((words for kind, words in causes.items() if isinstance(error, kind)), str(error))
