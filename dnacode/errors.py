"""The errors that users can cause, each with the exit status it stands for."""


class DnacodeError(Exception):
    """A failure whose message is written for the user."""

    exit_status = 1


class InputError(DnacodeError):
    """A file is missing, damaged or not what the command needs."""

    exit_status = 1


class UsageError(DnacodeError, ValueError):
    """An option, or a combination of options, cannot work."""

    exit_status = 2


class RecoveryError(DnacodeError):
    """The reads are too few or too noisy for a verified result."""

    exit_status = 3
