"""Exceptions and warnings."""


class Error(Exception):
    """Input that cannot be modelled. It prints as the place and the problem, then the cure.

    Attributes:
        problem: What is wrong.
        cure: What to change.
        key: The config key at fault, as `table.key`, if there is one.
        line: The line of the file, or the row of the array, counted from 1, if there is one.
    """

    __module__ = "sunjitter"

    def __init__(
        self, message: str, problem: str = "", cure: str = "", key: str | None = None, line: int | None = None
    ) -> None:
        super().__init__(message)
        self.problem, self.cure, self.key, self.line = problem, cure, key, line


class InputError(Error, ValueError):
    """A value, an array or a file's content is wrong, or describes what cannot exist."""

    __module__ = "sunjitter"


class FileError(Error, OSError):
    """A file cannot be read or written."""

    __module__ = "sunjitter"


class ModelWarning(UserWarning):
    """A result is computed as asked, but may mislead."""

    __module__ = "sunjitter"


def refusal(place: str, problem: str, cure: str) -> InputError:
    """An error in the form of the core's own."""
    return InputError(f"{place}: {problem}\n  help: {cure}", problem, cure)
