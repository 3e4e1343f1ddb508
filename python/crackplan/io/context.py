"""What the readers of tables need to know about the study that a table is for."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

from crackplan.errors import StudyError
from crackplan.model import Study
from crackplan.model.calendar import as_date

_BEARING = ("columns", "lookup", "repair.kinds", "in_service", "today", "units")


@dataclass(frozen=True)
class Context:
    """`measures` is "depth" or "length" by method. `dated` says whether times may be dates."""

    columns: Mapping[str, str]
    lookup: Mapping[str, Mapping[str, Mapping[str, Any]]]
    measures: Mapping[str, str]
    repair_kinds: tuple[str, ...]
    dated: bool
    today: date | None
    us_units: bool

    @classmethod
    def of_data(cls, data: Mapping[str, Any]) -> Context:
        """From a study file that is not yet validated. What is malformed is left to validation."""
        today = None
        with suppress(ValueError):
            today = as_date(data.get("today"))
        return cls(
            {str(k): v for k, v in _table(data, "columns").items() if isinstance(v, str)},
            {
                str(header): {str(word): _table(words, word) for word in words}
                for header in _table(data, "lookup")
                for words in [_table(data["lookup"], header)]
            },
            {
                str(name): str(_table(data["methods"], name).get("measures", "depth"))
                for name in _table(data, "methods")
            },
            tuple(map(str, _table(_table(data, "repair"), "kinds"))),
            "in_service" in data,
            today,
            data.get("units") == "US",
        )

    @classmethod
    def of(cls, study: Study, changes: Mapping[str, Any] | None = None) -> Context:
        """From a study, after those of the `changes` that bear on how a table is read."""
        bearing = {
            key: value
            for key, value in (changes or {}).items()
            if str(key).startswith(_BEARING) or str(key).endswith(".measures")
        }
        with suppress(StudyError):  # the caller meets it again, among all the changes
            study = study.replace(bearing) if bearing else study
        return cls(
            study.columns,
            study.lookup,
            {name: method.measures for name, method in study.methods.items()},
            tuple(study.repair.kinds),
            study.in_service is not None,
            None if study.today is None else study.date_of(study.today),
            study.units == "US",
        )


def _table(data: Mapping[Any, Any], key: object) -> Mapping[Any, Any]:
    value = data.get(key)
    if hasattr(value, "model_fields_set"):  # a part of a loaded study, such as a `Method`
        return vars(value)
    return value if isinstance(value, Mapping) else {}
