"""The two ways to fail that a user sees. Each carries its exit status."""


class MinifleetError(Exception):
    """A failure whose message is written for the user."""

    exit_status = 1


class JobFailed(MinifleetError):
    """The input made sense, but the job could not be done."""


class BadInput(MinifleetError):
    """A file or argument is wrong. The message says where, what, and what to do."""

    exit_status = 2
