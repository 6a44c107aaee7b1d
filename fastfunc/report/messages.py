"""Text for a terminal, where nothing that a user's data holds may act as a control code."""

import sys


def printable(text: str) -> str:
    """`text` with control characters and undecodable bytes spelled as escapes."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def tell(message: str) -> None:
    """Write a message to standard error."""
    print("fastfunc:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def plural(count: int, unit: str = "line") -> str:
    return f"{count:,} {unit}{'s' * (count != 1)}"
