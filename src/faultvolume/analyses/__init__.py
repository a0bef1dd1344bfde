"""The companion analyses. Each is a package here, a section of the config, and a file in workflow/rules.

Nothing else in the package imports one. Their modules are found by name:

| Module | What it holds |
|---|---|
| `settings` | One subclass of `settings.Analysis`: its keys, its files and its figures |
| `jobs` | The functions that its rules call, and `inspect(found)`, which yields lines for `check` |
| `report` | `headline(section)`, which yields lines for `run`; and the helpers of `report.html` |
"""

from importlib import import_module
from types import ModuleType

NAMES = (
    "plane_choice",
    "array_design",
    "broadband",
    "coulomb",
    "structure",
)


def module_of(analysis: str, part: str) -> ModuleType:
    return import_module(f"{__name__}.{analysis}.{part}")
