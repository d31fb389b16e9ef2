"""Makes text from a file, an instrument or a broker safe to print."""


def printable(text: str) -> str:
    """A name from a file or a message must not move the cursor or start a line."""
    if text.isprintable():  # a long table has many cells
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def printable_lines(text: str) -> str:
    """For a message that may have several lines."""
    return "\n".join(map(printable, text.split("\n")))
