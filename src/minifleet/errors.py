"""The two ways to fail that a user sees, each with its exit status, and the ways to warn."""

import logging
import sys
from contextlib import suppress

LOG = logging.getLogger("minifleet")


class MinifleetError(Exception):
    """A failure whose message is written for the user."""

    exit_status = 1


class JobFailed(MinifleetError):
    """The input made sense, but the job could not be done."""


class BadInput(MinifleetError):
    """A file or argument is wrong. The message says where, what, and what to do."""

    exit_status = 2


def warn(message: str) -> None:
    """The input is used, but may not mean what its author thinks."""
    LOG.warning(message)


def tell(message: str) -> None:
    """Say on standard error how the job is going."""
    with suppress(OSError):  # standard error may be on a disk that is full
        print(f"minifleet: {message}", file=sys.stderr)
