"""Operators that were changed in a compiled script.

Execution cannot catch them all: a solver that corrects itself may reach the right answer on the
sample by a longer road, and a threshold matters only for data near it.
"""

import re

_TOKEN = re.compile(
    r"""--[^\n]*|/\*.*?\*/|'(?:[^']|'')*'|"(?:[^"]|"")*"|\d[\d.]*e[-+]?\d+"""
    r"|(?P<operator><>|<=|>=|//|[-+*/%<>=]|\b(?:AND|OR)\b)",
    re.DOTALL | re.IGNORECASE,
)


def swapped_operators(script: str, compiled: str) -> list[str]:
    """Nothing, if the script was rewritten so far that its operators no longer line up."""
    found, expected = _operators(script), _operators(compiled)
    if len(found) != len(expected):
        return []
    return [
        f"line {script.count(chr(10), 0, here.start()) + 1}: {here[0]} stands where the spec "
        f"compiles to {there[0]}. The sample's outputs do not show it, but other data may."
        for here, there in zip(found, expected, strict=True)
        if here[0].upper() != there[0].upper()
    ][:5]


def _operators(script: str) -> list[re.Match[str]]:
    return [match for match in _TOKEN.finditer(script) if match["operator"]]
