"""The library's statuses, as exceptions."""

from collections.abc import Mapping
from typing import Any


class BullfrogError(Exception):
    """Any failure that the simulator reports."""


class BadInput(BullfrogError, ValueError):
    """A key, a file or a request was refused, before any long work."""


class RunFailed(BullfrogError, RuntimeError):
    """The run began and could not continue."""

    table: Mapping[str, Any] | None = None  # of a self-test that failed


class Stopped(BullfrogError):
    """The run stopped at run.time_limit; one that writes files can be resumed."""


class BullfrogWarning(UserWarning):
    """Something that may make the result differ from what was meant."""
