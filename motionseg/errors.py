"""The errors that motionseg raises on purpose. Each message is one line that names the cause."""


class MotionsegError(Exception):
    """The base of every error below."""


class OptionError(MotionsegError, ValueError):
    """An option or argument has a value that cannot be used."""


class InputError(MotionsegError, ValueError):
    """A file, stream or array cannot be read as what it should be."""


class OutputError(MotionsegError):
    """A result cannot be written, or writing it would destroy something."""


def cause_of(error: BaseException) -> str:
    """Any error as the user is told of it."""
    if isinstance(error, MotionsegError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    return f"unexpected {type(error).__name__}: {error}; --verbose shows where"
