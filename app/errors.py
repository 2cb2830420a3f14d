"""Refusals that are safe to show. Each door turns them into its own kind of reply."""


class GoldloopError(Exception):
    """The message names the cause, in words meant for the person who asked."""


class Invalid(GoldloopError):
    """The input, or the change that it asks for, breaks a rule."""


class NotAuthenticated(GoldloopError):
    def __init__(self, message: str = "Not authenticated") -> None:
        super().__init__(message)


class UnfitToken(NotAuthenticated):
    """Its signature is good, so whoever made it may be told what is wrong."""

    def __init__(self, cause: str) -> None:
        super().__init__()
        self.cause = cause


class Forbidden(GoldloopError):
    """The caller is known, and may not do this."""


class NotFound(GoldloopError):
    """No such thing in this project."""


class Conflict(GoldloopError):
    """The input is sound, but clashes with what is stored."""


class TooLarge(GoldloopError):
    """A size limit was passed."""


class Busy(GoldloopError):
    """A rate or concurrency limit was reached; the same request may work later."""

    def __init__(self, message: str, retry_after: int) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class Unavailable(GoldloopError):
    """Something that the operator provides is missing or down."""
