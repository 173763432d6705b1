"""The errors that motionseg raises on purpose. Each message is one line that names the cause."""


class MotionsegError(Exception):
    """The base of every error below."""


class OptionError(MotionsegError, ValueError):
    """An option or argument has a value that cannot be used."""


class InputError(MotionsegError, ValueError):
    """A file, stream or array cannot be read as what it should be."""


class OutputError(MotionsegError):
    """A result cannot be written, or writing it would destroy something."""
