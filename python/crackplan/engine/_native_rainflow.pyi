from collections.abc import Iterable
from typing import Any

def count_record(pieces: Iterable[str], layout: object) -> dict[str, Any]: ...
