"""Find where an earthquake's fault is and how it slipped, without assuming a fault plane.

>>> import faultvolume as fv
>>> result = fv.load_study("study.yaml").invert()  # doctest: +SKIP
>>> result = fv.open_result("results/myquake")  # doctest: +SKIP

Only what the API page lists is public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from faultvolume import greens, observations
    from faultvolume.study.loading import load_study
    from faultvolume.study.result import Result, open_result
    from faultvolume.study.study import Study

__version__ = "0.1.0"
__all__ = ["Result", "Study", "__version__", "greens", "load_study", "observations", "open_result"]

# Each is imported when it is first used, so that the command line and the workflow's jobs start quickly.
_HOMES = {"load_study": "loading", "Study": "study", "open_result": "result", "Result": "result"}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.study.{_HOMES[name]}"), name)
    if name in ("greens", "observations"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
