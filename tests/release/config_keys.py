"""A JSON schema as a flat table of keys, so that two can be compared whatever their classes are called."""

import math

_NOT_CONSTRAINTS = {"title", "description", "default", "examples", "deprecated", "required"}
_CHILDREN = {"properties", "additionalProperties", "propertyNames", "items", "prefixItems"}


def config_keys(schema):
    """For each key, its `default`, whether it is `required`, and the `forms` that its value may take.

    `a[]` is any item of a list, `a[1]` the first item, `a.*` the value under a name of the user's choice,
    and `a.<name>` that name.
    """
    keys = {}

    def visit(key, node):
        entry = keys.setdefault(key, {"forms": []})
        if "default" in node:
            entry.setdefault("default", node["default"])
        if "$ref" in node:
            return visit(key, schema["$defs"][node["$ref"].rpartition("/")[2]])
        if options := node.get("anyOf") or node.get("oneOf"):
            for option in options:
                visit(key, option)
            return None
        form = {name: value for name, value in node.items() if name not in _NOT_CONSTRAINTS | _CHILDREN}
        if "const" in form:
            form["enum"] = [form.pop("const")]
        entry["forms"].append(form)
        visit_children(key, node)

    def visit_children(key, node):
        for name, child in node.get("properties", {}).items():
            path = f"{key}.{name}".removeprefix(".")
            visit(path, child)
            if name in node.get("required", ()):
                keys[path]["required"] = True
        for number, child in enumerate(node.get("prefixItems", ()), 1):
            visit(f"{key}[{number}]", child)
        for name, suffix in (("items", "[]"), ("additionalProperties", ".*"), ("propertyNames", ".<name>")):
            if isinstance(node.get(name), dict):
                visit(key + suffix, node[name])

    visit_children("", schema)
    return keys


def broken_promises(today, released):
    """Each way in which `today` would refuse a config that `released` takes, or give it another default."""
    for key, old in released.items():
        # A list of any length serves as well as one of a fixed length.
        new = today.get(key) or today.get(key.rpartition("[")[0] + "[]" if key.endswith("]") else key)
        if new is None:
            if not key.endswith(".<name>"):
                yield f"{key} is gone"
            continue
        if "default" in old and not _same_default(new.get("default", "not stated"), old["default"]):
            yield f"{key} defaults to {new.get('default', 'nothing')}, and did to {old['default']}"
        for form in old["forms"]:
            if not any(_covers(candidate, form) for candidate in new["forms"]):
                yield f"{key} took {form}, and now only {new['forms']}"
    for key, new in today.items():
        parent = key.rpartition(".")[0]
        in_old_section = not parent or any(
            form.get("type") == "object" for form in released.get(parent, {}).get("forms", ())
        )
        if new.get("required") and in_old_section and not released.get(key, {}).get("required"):
            yield f"{key} is now required"


def _same_default(new, old):
    """A section's default may gain keys."""
    if isinstance(new, dict) and isinstance(old, dict) and old:
        return all(name in new and _same_default(new[name], value) for name, value in old.items())
    return new == old


def _covers(new, old):
    """Whether each value of the form `old` is also of the form `new`."""
    lowest = max(old.get("minimum", -math.inf), old.get("exclusiveMinimum", -math.inf))
    highest = min(old.get("maximum", math.inf), old.get("exclusiveMaximum", math.inf))

    def allows(name, limit):
        if old.get(name) == limit:
            return True
        match name:
            case "type":
                return (old.get("type"), limit) == ("integer", "number")
            case "enum":
                return "enum" in old and set(old["enum"]) <= set(limit)
            case "minimum":
                return limit <= lowest
            case "exclusiveMinimum":
                return limit < lowest
            case "maximum":
                return limit >= highest
            case "exclusiveMaximum":
                return limit > highest
            case "minItems" | "minLength" | "minProperties":
                return limit <= old.get(name, 0)
            case "maxItems" | "maxLength" | "maxProperties":
                return limit >= old.get(name, math.inf)
        return False

    return all(allows(name, limit) for name, limit in new.items())
