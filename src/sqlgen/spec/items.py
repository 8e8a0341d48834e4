"""The item master, and what it says of each item's life."""

from collections.abc import Iterator, Sequence
from typing import Annotated

from pydantic import Field

from sqlgen.spec.conflicts import Conflict
from sqlgen.spec.fields import Name, Names
from sqlgen.spec.sources import Source, Use

ItemKey = Annotated[Names, Field(description="The column, or columns, that name an item.")]
LIFE_KEYS = ("like", "replaced_by", "launch", "end")


class Items(Source):
    """The item master."""

    SHORT_FORM = None

    item: ItemKey
    keep: Names = Field((), description="Columns to copy to the outputs.")
    like: Names = Field((), description="An item whose demand this one starts from.")
    replaced_by: Names = Field((), description="The item that takes over its history and demand.")
    launch: Name | None = Field(None, description="The first day of sale.")
    end: Name | None = Field(None, description="The last day of sale.")

    @property
    def has_lives(self) -> bool:
        return any(getattr(self, key) for key in LIFE_KEYS)

    @property
    def links(self) -> dict[str, tuple[str, ...]]:
        """The columns that name the other item, one for each of `item`."""
        given = {"like": self.like, "replaced_by": self.replaced_by}
        return {key: self._completed(names) for key, names in given.items() if names}

    @property
    def dates(self) -> dict[str, str]:
        given = {"launch": self.launch, "end": self.end}
        return {key: name for key, name in given.items() if name}

    @property
    def life_uses(self) -> list[Use]:
        uses = [Use(name, ("items", key), "date") for key, name in self.dates.items()]
        for key, names in self.links.items():
            uses += [Use(name, ("items", key), "level") for name in names if name not in self.item]
        return uses

    def conflicts(self, engine: str | None) -> Iterator[Conflict]:
        """`engine` is the method that the spec would need, if it has another."""
        for key in LIFE_KEYS if engine else ():
            if getattr(self, key):
                yield Conflict(("items", key), f"this needs 'method: {engine}'.", ("method",))
        for key, names in self.links.items():
            if len(names) != len(self.item):
                example = ", ".join([names[0], *self.item[1:]])
                message = f"name a column for each one in 'item', such as [{example}]."
                yield Conflict(("items", key), message)

    def _completed(self, names: tuple[str, ...]) -> tuple[str, ...]:
        meant = key_meant_by(names[0], self.item)
        if len(names) > 1 or not meant:
            return names
        return tuple(names[0] if key == meant else key for key in self.item)


def key_meant_by(link: str, keys: Sequence[str]) -> str | None:
    """Among the keys store and sku, the column new_sku stands for the sku."""
    meant = [key for key in keys if key.casefold() in link.casefold()]
    return meant[0] if len(meant) == 1 else None
