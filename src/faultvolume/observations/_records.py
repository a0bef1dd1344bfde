"""Raw records, each matched with the metadata that gives its place, direction and response."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from faultvolume._arrays import Array


@dataclass(frozen=True)
class Record:
    """One unbroken channel. `response` gives counts for a metre of displacement, at frequencies in Hz."""

    path: Path
    seed_id: str
    longitude: float
    latitude: float
    azimuth_deg: float
    dip_deg: float
    start_s: float
    dt_s: float
    counts: Array
    response: Callable[[Array], Array]
    depth_m: float = 0.0

    @property
    def end_s(self) -> float:
        """Like `start_s`, in seconds after the origin."""
        return self.start_s + (len(self.counts) - 1) * self.dt_s

    def __str__(self) -> str:
        return f"{self.path}: {self.seed_id}"
