"""Users' text in a script's comments and messages."""

import re
import textwrap

WIDTH = 98


def plain(text: str) -> str:
    """Users' text in a comment or a message: on one line, and with nothing to expand."""
    return re.sub(r"\$(?=[({])", "$ ", "".join(c if c.isprintable() else " " for c in text))


def comment(text: str, hang: int = 0, width: int = WIDTH) -> str:
    return textwrap.fill(
        plain(text),
        width,
        initial_indent="-- ",
        subsequent_indent="-- " + " " * hang,
        break_long_words=False,
        break_on_hyphens=False,
    )
