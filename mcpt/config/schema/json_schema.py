"""The declared keys as a JSON Schema, for editors.

A parameter's name can stand for any value, null removes a key, and a sweep or a search may supply one.
So the schema is about which keys there are and what they mean, and `mcpt check` has the last word.
"""

from typing import Any

from pydantic import TypeAdapter

from mcpt.config.schema import OTHER_KEYS, SECTIONS
from mcpt.config.schema.site import SHAPES
from mcpt.units import symbol_of

Schema = dict[str, Any]

_NAME = r"^[^\s\d.+-]\S*$"  # of a parameter
_OTHER_TYPES = {
    "title": ["string", "number", "null"],
    "parameters": ["object", "null"],
    "sweep": ["object", "null"],
}
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


def _key(name: str, declared: Schema, definitions: Schema) -> Schema:
    schema = _value(declared, definitions)
    if (default := schema.pop("usual", schema.pop("default", None))) is not None:
        schema["default"] = default
    return schema | ({"unit": unit} if (unit := symbol_of(name)) else {})


def _section(declared: Schema, definitions: Schema) -> Schema:
    keys = {name: _key(name, own, definitions) for name, own in declared["properties"].items()}
    for name in declared.get("required", ()):
        keys[name]["isRequired"] = True
    return {"type": ["object", "string", "null"], "properties": keys, "additionalProperties": False}


def _value(declared: Schema, definitions: Schema) -> Schema:
    """Pydantic's schema of a value, widened to what a config may hold."""
    schema = {_BOUNDS.get(word, word): own for word, own in declared.items() if word != "title"}
    for part in schema.pop("allOf", ()):  # which Pydantic before 2.9 puts about a reference
        schema |= part
    if reference := schema.pop("$ref", None):
        return _section(definitions[reference.rpartition("/")[2]], definitions) | schema
    if options := schema.pop("anyOf", None) or schema.pop("oneOf", None):
        options = [_value(option, definitions) for option in options if option != {"type": "null"}]
        return (options[0] if len(options) == 1 else {"anyOf": options}) | schema
    for word in "items", "additionalProperties":
        if isinstance(schema.get(word), dict):
            schema[word] = _value(schema[word], definitions)
    if "prefixItems" in schema:
        schema["prefixItems"] = [_value(own, definitions) for own in schema["prefixItems"]]
    if words := schema.pop("enum", None):
        del schema["type"]
        return schema | {"anyOf": [{"enum": words}, {"type": ["string", "null"], "pattern": _NAME}]}
    return schema | {"type": list(dict.fromkeys([schema["type"], "string", "null"]))}


def schema_of(kind: Any) -> Schema:
    """Of a section, or of any type that is declared in one."""
    declared = TypeAdapter(kind).json_schema(by_alias=False)
    definitions = declared.pop("$defs", {})
    return _section(declared, definitions) if "properties" in declared else _value(declared, definitions)


def _obstacle() -> Schema:
    """Each shape has keys of its own."""
    by_shape = [
        {"if": {"properties": {"shape": {"const": shape}}, "required": ["shape"]}, "then": schema_of(keys)}
        for shape, keys in SHAPES.items()
    ]
    shape = by_shape[0]["then"]["properties"]["shape"] | {"examples": list(SHAPES)}
    return {"type": ["object", "string"], "properties": {"shape": shape}, "allOf": by_shape}


def json_schema() -> Schema:
    keys: Schema = {
        name: {"type": _OTHER_TYPES[name], "description": text} for name, text in OTHER_KEYS.items()
    }
    for name, kind in SECTIONS.items():
        if name == "obstacles":
            keys[name] = {"type": ["array", "string", "null"], "items": _obstacle()}
        else:
            keys[name] = schema_of(kind.keys)
        keys[name]["description"] = kind.description
        if kind.default:
            keys[name]["default"] = kind.default
    optimize: Any = keys["optimize"]  # its bounds stand beside the goal
    optimize["additionalProperties"] = optimize["properties"].pop("bounds")["additionalProperties"]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "mcpt config",
        "type": "object",
        "properties": keys,
        "additionalProperties": False,
        "if": {"required": ["sweep"]},
        "else": {"required": [name for name, kind in SECTIONS.items() if kind.is_required]},
    }
