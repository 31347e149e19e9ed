"""The JSON Schema of a scenario file, for editors."""

from typing import Any

from pydantic import TypeAdapter

from consensus_sim.batch.scenario.keys import COUNTS, MODELS, NETWORK_OPTIONS, OPTIONS, TABLES

Schema = dict[str, Any]

_TEXT = {"type": "string"}
_NUMBER = {"type": "number"}


def scenario_schema() -> Schema:
    """Return the schema. Families and adversaries may have any parameters, as plugins add some."""
    keys = {
        name: _typed(each.type, each.metadata["help"], each.default)
        for name, each in OPTIONS.items()
    }
    keys |= {name: _typed(annotation, help) for name, (annotation, help) in COUNTS.items()}
    keys["plugin"] = keys["plugins"] = _one_or_more(_TEXT, keys["plugin"]["description"])
    named = {"type": "object", "properties": {"name": _TEXT}}
    keys["adversary"] = keys["adversaries"] = _one_or_more(
        {"anyOf": [_TEXT, named]}, "The adversaries: names, or tables of a name and options."
    )
    for name in MODELS:
        keys[name] |= {"anyOf": [_TEXT, named]}
    network = {
        "source": _TEXT | {"description": "A file, or a name such as ring:25."},
        "family": _TEXT | {"description": "A family, whose parameters are further keys here."},
        **{name: keys[name] for name in NETWORK_OPTIONS},
    }
    keys["network"] = {"anyOf": [_TEXT, {"type": "object", "properties": network}]}

    span = _table(dict.fromkeys(("from", "to", "step"), _NUMBER)) | {"required": ["from", "to"]}
    axes = {
        name: {"anyOf": [{"type": "array", "items": each, "minItems": 1}, span]}
        for name, each in keys.items()
    }
    for name in TABLES:
        axes[name]["anyOf"].append({"type": "object"})
    dotted: Schema = {"patternProperties": {rf"^({'|'.join(TABLES)})\.": {}}}
    whole = keys | {
        "title": _TEXT | {"description": "The heading of the report."},
        "sweep": _table(axes) | dotted | {"description": "Every combination of these is run."},
        "case": {"type": "array", "items": _table(keys) | dotted},
    }
    heading = {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "consensus-sim scenario",
    }
    return heading | _table(whole) | dotted


def _typed(annotation: Any, help: str, default: Any = None) -> Schema:
    schema = TypeAdapter(annotation).json_schema()
    # TOML has no null. A user leaves the key out instead.
    if options := schema.pop("anyOf", None):
        options = [option for option in options if option.get("type") != "null"]
        schema |= options[0] if len(options) == 1 else {"anyOf": options}
    schema["description"] = help
    if default not in (None, ()):
        schema["default"] = default
    return schema


def _one_or_more(schema: Schema, help: str) -> Schema:
    return {"anyOf": [schema, {"type": "array", "items": schema}], "description": help}


def _table(properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False}
