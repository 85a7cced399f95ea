"""The names under which a dataclass's fields are stored, so that renaming a field cannot break a file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class StoredNames(Generic[T]):
    """`StoredNames(Kind, "a b", c="new_c")` stores the fields a and b under their names, and new_c as "c"."""

    def __init__(self, kind: type[T], unchanged: str, **renamed: str) -> None:
        self.kind = kind
        self.fields = {name: name for name in unchanged.split()} | renamed

    def encode(self, holder: T) -> dict[str, Any]:
        return {name: getattr(holder, field) for name, field in self.fields.items()}

    def decode(self, stored: Mapping[str, Any], **others: Any) -> T:
        """`others` are the fields that are stored elsewhere. A field that the file lacks gets its default."""
        return self.kind(**{field: stored[name] for name, field in self.fields.items() if name in stored}, **others)
