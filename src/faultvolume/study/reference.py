"""The config's reference page and its JSON schema, both from the typed settings: `make schema`."""

import json
import sys
from collections.abc import Iterator
from typing import Any

from faultvolume.study.settings import Settings, in_reading_order

Node = dict[str, Any]
_INTRODUCTION = """# Config reference

<!-- `make schema` writes this page from the typed settings. Edit those. -->

Paths are relative to the config file, and an unknown key is an error. In a heading, `[]` stands for each
item of a list, and `<name>` for a name of yours. [Writing a study](studies.md) has an example.
"""
_WORDS = {"string": "text", "integer": "whole number", "boolean": "true or false"}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


def reference_text() -> str:
    schema = _schema()
    return "\n".join([_INTRODUCTION, *_tables("", _resolved(schema, schema["$defs"]))])


def _resolved(node: Any, definitions: Node) -> Any:
    """With each reference replaced by what it names. A key's own description wins over its type's."""
    if isinstance(node, list):
        return [_resolved(item, definitions) for item in node]
    if not isinstance(node, dict):
        return node
    named = definitions[node["$ref"].rpartition("/")[2]] if "$ref" in node else {}
    return {key: _resolved(value, definitions) for key, value in (named | node).items() if key != "$ref"}


def _tables(path: str, section: Node) -> Iterator[str]:
    lines = [f"## `{path}`" if path else "## Top level", ""]
    if "description" in section:
        lines += [_one_line(section["description"]), ""]
    lines += ["| Key | Type | Default | Description |", "|---|---|---|---|"]
    inner = []
    for key, node in section["properties"].items():
        sections = list(_sections_in(f"{path}.{key}".lstrip("."), node))
        inner += sections
        default = "required" if key in section.get("required", []) else _default(node)
        description = node.get("description") or "".join(part.get("description", "") for _, part in sections)
        cells = (f"`{key}`", _type(node), default, _one_line(description))
        lines.append(f"| {' | '.join(cells)} |")
    yield "\n".join(lines) + "\n"
    for name, part in inner:
        yield from _tables(name, part)


def _sections_in(path: str, node: Any) -> Iterator[tuple[str, Node]]:
    if not isinstance(node, dict):
        return
    if "properties" in node:
        yield path, node
        return
    for member in node.get("anyOf", []):
        yield from _sections_in(path, member)
    yield from _sections_in(f"{path}[]", node.get("items"))
    yield from _sections_in(f"{path}.<name>", node.get("additionalProperties"))


def _type(node: Any) -> str:
    if not isinstance(node, dict):
        return "anything"
    if "anyOf" in node:
        return " or ".join(_type(member) for member in node["anyOf"] if member.get("type") != "null")
    if "enum" in node or "const" in node:
        return " or ".join(f"`{value}`" for value in node.get("enum") or [node["const"]])
    if "properties" in node:
        return "section"
    if "prefixItems" in node:
        return f"[{', '.join(map(_type, node['prefixItems']))}]"
    if "items" in node:
        return f"list of {_type(node['items'])}"
    if "additionalProperties" in node:
        return f"{_type(node['additionalProperties'])} for each name"
    if node.get("format") == "date-time":
        return "date and time"
    kind = node.get("type", "anything")
    bounds = " and ".join(f"{sign} {node[key]:g}" for key, sign in _BOUNDS.items() if key in node)
    return f"{_WORDS.get(kind, kind)} {bounds}".strip()


def _default(node: Node) -> str:
    if "properties" in node or node.get("default") is None:
        return "–"
    return f"`{json.dumps(node['default']).strip(chr(34))}`"


def _one_line(text: str) -> str:
    return " ".join(text.split()).replace("|", r"\|").replace("<", "&lt;").replace("$", r"\$")


def _schema() -> Node:
    schema = Settings.model_json_schema()
    return schema | {"properties": in_reading_order(schema["properties"])}


def schema_text() -> str:
    return json.dumps(_schema(), indent=1) + "\n"


if __name__ == "__main__":
    print(schema_text() if sys.argv[1:] == ["schema"] else reference_text(), end="")
