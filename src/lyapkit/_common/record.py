"""What we need of `dataclasses`, which would add milliseconds to the import."""

from functools import cached_property
from typing import Any, Self, dataclass_transform


@dataclass_transform(kw_only_default=True)
class Record:
    """A subclass annotates its fields, and its class attributes are their defaults."""

    def __init__(self, **fields: Any) -> None:
        self.__dict__ = fields

    def replace(self, **changes: Any) -> Self:
        """A cached property is not carried over, as it may depend on what changes."""
        kind = type(self)
        fields = {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(kind, name, None), cached_property)
        }
        return kind(**fields | changes)
