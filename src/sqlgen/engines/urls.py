"""Database URLs, and keeping their passwords out of messages."""

import re
from dataclasses import dataclass, field
from urllib.parse import unquote

from sqlgen.errors import UsageError

_URL = re.compile(r"(?P<scheme>[A-Za-z][\w+]*)://(?P<rest>.*)", re.DOTALL)
_PASSWORD_OPTION = re.compile(r"(?:password|pwd|token)\s*=\s*([^&;\s]+)", re.IGNORECASE)


@dataclass(frozen=True)
class DatabaseUrl:
    scheme: str
    text: str = field(repr=False)
    secrets: tuple[str, ...] = field(repr=False)

    def redact(self, message: str) -> str:
        for secret in sorted(self.secrets, key=len, reverse=True):
            message = message.replace(secret, "***")
        return message


def parse_url(target: str) -> DatabaseUrl | None:
    """None if the target is a file's path."""
    match = _URL.fullmatch(target.strip())
    if match is None:
        if _PASSWORD_OPTION.search(target) or re.search(r":.*@", target):
            raise UsageError(
                "The database looks like a mistyped URL. Write postgresql://user@host/database "
                "or mssql://user@host/database."
            )
        return None
    credentials = match["rest"].rpartition("@")[0]
    # A driver would take part of such a password for the host, and print it.
    if re.search(r"[@/?#]", credentials):
        raise UsageError(
            "The database URL is ambiguous. In a user name, password or option, "
            "write @ as %40, / as %2F, ? as %3F and # as %23."
        )
    written = [credentials.partition(":")[2], *_PASSWORD_OPTION.findall(match["rest"])]
    secrets = tuple(filter(None, {*written, *map(unquote, written)}))
    return DatabaseUrl(match["scheme"].lower(), target.strip(), secrets)
