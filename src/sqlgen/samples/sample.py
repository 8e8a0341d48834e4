"""A sample file, and what its spec says about it."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path

from sqlgen.errors import SampleWarning
from sqlgen.spec.sources import Source


@dataclass(frozen=True)
class Sample:
    """`columns` are those that the spec names, as it spells them. The sets hold folded names.

    `links` pairs a role that samples share with the column that plays it. So that such columns
    match, `texts` stay text and `floats` are not made integers. `keys` pairs a folded name with
    the spec's key that names that column.
    """

    file: Path
    table: tuple[str, ...]
    options: Source = field(default_factory=Source.model_construct)
    columns: tuple[str, ...] = ()
    numbers: frozenset[str] = frozenset()
    dates: frozenset[str] = frozenset()
    labels: frozenset[str] = frozenset()
    links: frozenset[tuple[str, str]] = frozenset()
    keys: frozenset[tuple[str, str]] = frozenset()
    texts: frozenset[str] = frozenset()
    floats: frozenset[str] = frozenset()

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.file}: {message}", SampleWarning, stacklevel=1)
