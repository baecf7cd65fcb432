"""Errors whose message is written for the user, and so is shown without a traceback."""


class ScorecardError(Exception):
    """Something went wrong that the message explains."""

    exit_status = 1


class InputError(ScorecardError, ValueError):
    """The data, spec, card or request is wrong. Trying again will not help."""

    exit_status = 2


class MissingDataError(InputError):
    """The month's data is not there."""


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
