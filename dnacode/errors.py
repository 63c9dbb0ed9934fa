"""The errors that users can cause, each with the exit status it stands for."""


class DnacodeError(Exception):
    """A failure whose message is written for the user. The other errors derive from it.

    >>> [kind.exit_status for kind in (InputError, UsageError, RecoveryError)]
    [1, 2, 3]
    """

    exit_status = 1


class InputError(DnacodeError):
    """A file is missing, damaged or not what the command needs.

    >>> from dnacode import load_channel
    >>> load_channel("missing.json")  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    dnacode.errors.InputError: missing.json: no such channel model; ...
    """

    exit_status = 1


class UsageError(DnacodeError, ValueError):
    """An option, or a combination of options, cannot work.

    >>> from dnacode import load_channel
    >>> load_channel("ids:0.1")
    Traceback (most recent call last):
    dnacode.errors.UsageError: ids:0.1: give three rates, as in ids:0.017,0.02,0.022
    """

    exit_status = 2


class RecoveryError(DnacodeError):
    """The reads are too few or too noisy for a verified result.

    >>> from dnacode import NotRecoveredError
    >>> issubclass(NotRecoveredError, RecoveryError)
    True
    """

    exit_status = 3
