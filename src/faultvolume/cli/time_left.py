"""How long a run has left, from the jobs that Snakemake announces and the times of those that have ended."""

import re
from collections import Counter, defaultdict
from statistics import fmean

# A job's seconds on two cores, for a study like Ridgecrest. They grow together as the data do.
_USUAL_S = {
    "trade_off": 6.0,
    "positive_choices": 30.0,
    "positive_model": 12.0,
    "surface_planes": 20.0,
    "surface_candidate": 15.0,
    "surface_search": 6.0,
    "surface_draws": 10.0,
    "cross_checks": 4.0,
    "dip_profiles": 7.0,
    "invert": 0.4,
}
# Any other job's, which hardly depends on the data. Most are figures.
_OTHER_S = 2.0
# These take this many cores each.
_THREADED, _THREADS = ("surface_planes", "surface_candidate", "surface_search"), 4


class TimeLeft:
    """Feed it each line of Snakemake's log. It gives no estimate on a cluster, whose queue it cannot know."""

    def __init__(self) -> None:
        self._cores, self._rule, self._unlisted = 0, "", 0
        self._waiting: Counter[str] = Counter()
        self._running: dict[str, tuple[str, float]] = {}
        self._took_s: defaultdict[str, list[float]] = defaultdict(list)

    def read(self, line: str, now_s: float) -> None:
        if found := re.match(r"Provided cores: (\d+)", line):
            self._cores = int(found[1])
        elif (found := re.fullmatch(r"(\w+) +(\d+) *", line)) and found[1] != "total":
            self._waiting[found[1]] = int(found[2])
        elif found := re.fullmatch(r" *(?:local)?(?:rule|checkpoint) (\w+):", line):
            self._rule = found[1]
        elif found := re.fullmatch(r" +jobid: (\d+)", line):
            self._running[found[1]] = self._rule, now_s
            self._waiting -= Counter([self._rule])
        elif (found := re.match(r"Finished jobid: (\d+)", line)) and found[1] in self._running:
            rule, started_s = self._running.pop(found[1])
            self._took_s[rule].append(now_s - started_s)
        elif found := re.match(r"(\d+) of (\d+) steps", line):
            # Once the rupture velocity is chosen, there are more jobs than were listed at the start.
            known = int(found[1]) + self._waiting.total() + len(self._running)
            self._unlisted = max(int(found[2]) - known, 0)

    def seconds(self, now_s: float) -> float | None:
        """None until a job has shown how large the study is."""
        telling = [rule for rule in _USUAL_S if rule in self._took_s and rule != "invert"]
        if not (self._cores and telling):
            return None
        scale = sum(fmean(self._took_s[rule]) for rule in telling) / sum(_USUAL_S[rule] for rule in telling)

        def expected_s(rule: str) -> float:
            # One candidate's time says nothing of the other's.
            if rule in self._took_s and rule not in _THREADED:
                return fmean(self._took_s[rule])
            return scale * _USUAL_S[rule] if rule in _USUAL_S else _OTHER_S

        def share(rule: str) -> float:
            return min(self._cores, _THREADS if rule in _THREADED else 1) / self._cores

        waiting = self._waiting + Counter(invert=self._unlisted)
        # A job that is overdue is taken to need a third as long again.
        return sum(count * expected_s(rule) * share(rule) for rule, count in waiting.items()) + sum(
            max(expected_s(rule) - (now_s - started_s), (now_s - started_s) / 3) * share(rule)
            for rule, started_s in self._running.values()
        )

    def in_words(self, now_s: float) -> str:
        """No more exact than the estimate is."""
        if (left_s := self.seconds(now_s)) is None:
            return ""
        return "under a minute left" if left_s < 50 else f"about {round(left_s / 60)} min left"
