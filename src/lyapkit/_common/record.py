"""What we need of `dataclasses`, which would add milliseconds to the import."""

from typing import Any, Self, dataclass_transform


@dataclass_transform(kw_only_default=True)
class Record:
    """A subclass annotates its fields, and its class attributes are their defaults."""

    def __init__(self, **fields: Any) -> None:
        vars(self).update(fields)

    def replace(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)
