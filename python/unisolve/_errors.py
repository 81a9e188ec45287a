"""The exceptions."""


class Error(Exception):
    """Bad input, or a solve that failed. Its message is the one that the command prints."""

    __module__ = "unisolve"


class OutOfMemoryError(Error, MemoryError):
    """Work that would not fit in memory."""

    __module__ = "unisolve"
