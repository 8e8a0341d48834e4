"""Database URLs, and keeping their passwords out of messages.

A driver quotes what it cannot read. So it gets each password percent-encoded, which it can always
read. What is left is a password that ran on past its end, as `password=a&b` does: the text that
may be its rest is `doubtful`, and a driver's words about that text are not passed on.
"""

import re
from dataclasses import dataclass, field
from urllib.parse import quote, unquote

from sqlgen.errors import UsageError

_URL = re.compile(r"(?P<scheme>[A-Za-z][\w+]*)://(?P<rest>.*)", re.DOTALL)
_PASSWORD_KEY = r"(?i:password|pwd|token)\s*="
# With the @ and the host forgotten, a password stands where the port belongs.
_NO_PORT = re.compile(r"[^:/?\[]*:(?!\d*(?:[,/?]|\Z))")
_ORDINARY_OPTIONS = re.compile(r"([&;]\w+=[\w./-]+)*", re.ASCII)
_WITHHELD = (
    "Could not connect. The driver's reason is not shown, as it may quote part of the password. "
    "Make the password the URL's last option, or put it between the user's name and the @. "
    "In it, write & as %26 and ; as %3B."
)


@dataclass(frozen=True)
class DatabaseUrl:
    scheme: str
    text: str = field(repr=False)
    secrets: tuple[str, ...] = field(repr=False)
    doubtful: str = field(repr=False)

    def redact(self, message: str) -> str:
        for secret in sorted(self.secrets, key=len, reverse=True):
            message = re.sub("".join(map(_spellings, secret)), "***", message)
        return message

    def failure(self, reason: str) -> str:
        """Why connecting failed, as far as that is safe to tell."""
        words = re.findall(r"\w+", self.doubtful.lower())
        is_quoted = any(word in reason.lower() for word in words)
        is_safe = _ORDINARY_OPTIONS.fullmatch(self.doubtful) and not is_quoted
        return self.redact(reason) if is_safe else _WITHHELD


def parse_url(target: str) -> DatabaseUrl | None:
    """None if the target is a file's path."""
    match = _URL.fullmatch(target.strip())
    if match is None:
        if re.search(f"{_PASSWORD_KEY}|:.*@", target, re.DOTALL):
            raise UsageError(
                "The database looks like a mistyped URL. Write postgresql://user@host/database "
                "or mssql://user@host/database."
            )
        return None
    scheme = match["scheme"].lower()
    credentials, at, rest = match["rest"].rpartition("@")
    # A driver would take part of such a password for the host, and print it.
    if re.search(r"[@/?#]", credentials):
        raise UsageError(
            "The database URL is ambiguous. In a user name, password or option, "
            "write @ as %40, / as %2F, ? as %3F and # as %23."
        )
    user, colon, password = credentials.partition(":")
    start, between = ("/;", ";") if scheme == "sc" else ("?", "&")
    place, start, options = rest.partition(start)
    option = re.compile(rf"((?:^|{between})\w*{_PASSWORD_KEY})([^{between}]*)")
    first = option.search(options)
    ahead = f"{credentials}{at}{place}{start}{options[: first.start() if first else None]}"
    if re.search(_PASSWORD_KEY, ahead) or (not at and _NO_PORT.match(place)):
        doubtful = target
    else:
        doubtful = options[first.end() :] if first else ""
    passwords = [unquote(text) for text in (password, *(m[2] for m in option.finditer(options)))]
    options = option.sub(lambda found: found[1] + _encoded(unquote(found[2])), options)
    text = f"{scheme}://{user}{colon}{_encoded(passwords[0])}{at}{place}{start}{options}"
    return DatabaseUrl(scheme, text, tuple(filter(None, passwords)), doubtful)


def _spellings(character: str) -> str:
    """A pattern for it as it is, or as a URL, a connection string or Python escapes it."""
    forms = [_encoded(character), repr(character)[1:-1], f"\\{character}", character]
    forms = ["}}", *forms] if character == "}" else forms
    return f"(?:{'|'.join(map(re.escape, dict.fromkeys(forms)))})"


def _encoded(password: str) -> str:
    return quote(password, safe="", errors="replace")
