"""One named set of constants, with where it came from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Literal

Kind = Literal["sn_curve", "growth_law", "pod_curve"]


@dataclass(frozen=True)
class Entry:
    """`values` are study keys. `verified` says how far they were checked against `source`."""

    kind: Kind
    name: str
    description: str
    values: Mapping[str, Any]
    source: str
    verified: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", _copied(self.values, MappingProxyType))

    def __reduce__(self) -> tuple[Any, ...]:
        return Entry, tuple(self.to_dict().values())

    def to_dict(self) -> dict[str, Any]:
        """The entry as plain JSON values."""
        return {**vars(self), "values": _copied(self.values, dict)}


def _copied(values: Mapping[str, Any], container: Any) -> Any:
    return container(
        {k: _copied(v, container) if isinstance(v, Mapping) else v for k, v in values.items()}
    )
