"""Errors whose message is written for the user, and so is shown without a traceback."""

import sys
import traceback
from collections.abc import Iterable
from typing import Any


class ScorecardError(Exception):
    """Something went wrong that the message explains."""

    exit_status = 1
    in_full: str | None = None
    """The message for the user's own terminal, once values have been withheld from it."""

    def __init__(self, *args: object, values: Iterable[str] = ()) -> None:
        """`values` are the parts of the message that quote the data. An error that is raised
        while another is handled may repeat its message, and so takes on its values."""
        super().__init__(*args)
        self.values: list[str] = [*values]
        if isinstance(handled := sys.exception(), ScorecardError):
            self.values += handled.values

    @property
    def public(self) -> str:
        """The message without applicants' values, for alerts, logs and the store."""
        message = str(self)
        for value in sorted(filter(None, self.values), key=len, reverse=True):
            message = message.replace(value, "(not shown)")
        return message

    def withhold_values(self) -> None:
        if self.public != str(self):
            self.in_full, self.args = str(self), (self.public,)

    def __reduce__(self) -> Any:
        """Pickle only the public message, since Prefect saves a failed run's error."""
        return type(self), (self.public,)


class UnexpectedError(ScorecardError):
    """Another library's error, whose own message may quote anything."""

    @classmethod
    def of(cls, error: Exception) -> "UnexpectedError":
        frames = "".join(traceback.format_tb(error.__traceback__, -3))
        made = cls(f"{type(error).__name__}. Run the command by hand to see its message.\n{frames}")
        made.in_full = "".join(traceback.format_exception(error))
        return made


class InputError(ScorecardError, ValueError):
    """The data, spec, card or request is wrong. Trying again will not help."""

    exit_status = 2


class MissingDataError(InputError):
    """The month's data is not there."""


class AbsentColumnError(InputError):
    """The data is there, but lacks a column that is needed."""


class StaleDataError(InputError):
    """The data is there, but it is not this month's."""


class InvalidDataError(InputError):
    """The data cannot be read, or fails validation."""


class UnavailableError(ScorecardError):
    """A source, store or server did not answer. Trying again may help."""


class RefusedError(ScorecardError):
    """The request was understood, and a gate or a rule of approval forbids it."""

    exit_status = 3


class DamagedStoreError(ScorecardError):
    """Something stored no longer matches its checksum."""

    exit_status = 3
