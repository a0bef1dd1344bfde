"""Results that no longer go with the config are moved to `outdated/`, where none can pass for current."""

import shutil
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

FOLDER = "outdated"
MOVED = "Moved to "
# The pages of the inversion's checks, and what else a user reads of it.
_PAGES = ("report.html", "exclusion.html", "resolution.html")
_KINDS = ("png", "pdf", "txt")
_OF_THE_BOX = ("models", "exports", "surface", "positive", "inversions")


def after_success(
    results: Path, pages: Collection[str], figures: Collection[str], idle: Iterable[str], *, has_box: bool
) -> str:
    """Move what has been switched off, and return a line that says so, if anything was.

    Parameters
    ----------
    results
        The study's folder.
    pages, figures
        The stems of those that the study has.
    idle
        The analyses that it does not have.
    has_box
        Whether it has an inversion.
    """
    names = [*idle, *(() if has_box else _OF_THE_BOX), *(n for n in _PAGES if Path(n).stem not in pages)]
    # Only a file with a picture beside it is ours. A user may keep others there.
    stale = {path.stem for path in (results / "figures").glob("*.png")} - set(figures)
    moved = [name for name in names if _moved(results, name)]
    if count := sum(max(_moved(results, f"figures/{stem}.{kind}") for kind in _KINDS) for stem in stale):
        moved.append(f"{count} of the figures")
    return f"{MOVED}{results / FOLDER}, as no longer in the config: {', '.join(moved)}." if moved else ""


def after_failure(results: Path) -> str:
    """The same for the report, which may tell of other data or settings than the study now has."""
    moved = [name for name in _PAGES if _moved(results, name)]
    return f"{MOVED}{results / FOLDER}, as from an earlier run: {', '.join(moved)}." if moved else ""


def _moved(results: Path, name: str) -> bool:
    """It replaces any older one of that name."""
    path, target = results / name, results / FOLDER / name
    with suppress(OSError):
        if path.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.rmtree(target, ignore_errors=True)
            path.replace(target)
            return True
    return False
