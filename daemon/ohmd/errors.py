"""Failures that a user can act on. The command line prints them without a traceback."""

import difflib
from collections.abc import Iterable


class OhmdError(Exception):
    """Something failed, and the message says why (exit status 1)."""

    def with_advice(self) -> str:
        """Return the message for a command that ends with it, and so has time to look further."""
        return str(self)


class InputError(OhmdError):
    """A file, an argument or a name from the user is wrong (exit status 2)."""


def suggestion(name: str, valid: Iterable[str]) -> str:
    """The end of an error about an unknown name: the nearest valid one, or else all of them."""
    valid = list(dict.fromkeys(valid))
    folded = difflib.get_close_matches(name.casefold(), [word.casefold() for word in valid], n=1)
    # Capitals decide between two such as u and U.
    alike = [word for word in valid if word.casefold() in folded]
    if nearest := difflib.get_close_matches(name, alike, n=1, cutoff=0):
        return f"did you mean {nearest[0]!r}?"
    return f"choose from {', '.join(valid)}" if valid else "none is defined"
