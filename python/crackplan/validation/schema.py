"""The JSON Schema of a study file. It covers single keys; loading checks how they combine."""

from __future__ import annotations

from typing import Any, Literal, get_args, get_origin

from crackplan.validation.base import SAME_UNIT, Rule, Table, plain, readers, unit_of
from crackplan.validation.rules import Schema


def json_schema(root: type[Table]) -> Schema:
    """The schema (draft 2020-12) of a table, with those within it under `$defs`."""
    definitions: dict[str, Schema] = {}

    def refer(cls: type[Table]) -> Schema:
        if cls.__name__ not in definitions:
            definitions[cls.__name__] = table_schema(cls)
        return {"$ref": f"#/$defs/{cls.__name__}"}

    def value_schema(reader: Any) -> Schema:
        if isinstance(reader, Rule):
            return reader.schema(refer)
        return {"enum": list(get_args(reader))} if get_origin(reader) is Literal else refer(reader)

    def table_schema(cls: type[Table]) -> Schema:
        properties = {}
        for name, field in cls.model_fields.items():
            unit = unit_of(cls, name)
            suffix = "" if unit in ("", SAME_UNIT) else f" ({unit})"
            properties[name] = value_schema(readers(cls)[name])
            properties[name]["description"] = f"{field.description}{suffix}"
            if not field.is_required() and field.default is not None:
                properties[name]["default"] = plain(field.default)
        required = [
            k for k, field in cls.model_fields.items() if field.is_required() or k == cls._tag
        ]
        keys = {"type": "object", "properties": properties, "additionalProperties": False}
        return cls._schema({**keys, "required": required})

    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "crackplan study",
        **table_schema(root),
        "$defs": definitions,
    }
