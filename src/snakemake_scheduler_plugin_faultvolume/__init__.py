"""A scheduler for Snakemake that runs an urgent job, and all that it waits for, ahead of the rest.

Snakemake's own schedulers fill each core as it comes free. A job that needs all the cores then waits until
the hundreds of short jobs of the paper's sweep have ended, whatever its priority. Snakemake finds plugins by
their packages' names, so this one lies beside faultvolume and not inside it.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from snakemake_interface_scheduler_plugins.base import SchedulerBase
from snakemake_interface_scheduler_plugins.interfaces.jobs import GroupJobSchedulerInterface


class Scheduler(SchedulerBase):
    def select_jobs(
        self,
        selectable_jobs: Sequence[Any],
        remaining_jobs: Sequence[Any],
        available_resources: Mapping[str, int | str],
        input_sizes: dict[Any, int],
    ) -> list[Any]:
        """In order of priority. An urgent job that must wait keeps its resources from those after it."""
        inherited = self._priorities()

        def priority(job: Any) -> float:
            # A group's members are an attribute in Snakemake, and a method in its interface.
            members = job.jobs if isinstance(job, GroupJobSchedulerInterface) else [job]
            return max(inherited.get(each, 0) for each in (members() if callable(members) else members))

        free = {name: amount for name, amount in available_resources.items() if isinstance(amount, int)}
        selected = []
        for job in sorted(
            selectable_jobs,
            key=lambda each: (priority(each), each.scheduler_resources.get("_cores", 0)),
            reverse=True,
        ):
            needs = {name: amount for name in free if (amount := job.scheduler_resources.get(name, 0))}
            if fits := all(amount <= free[name] for name, amount in needs.items()):
                selected.append(job)
            if fits or priority(job) > 0:
                free |= {name: free[name] - amount for name, amount in needs.items()}
        return selected

    def _priorities(self) -> dict[Any, float]:
        """Of the jobs that have any: each one's own, or that of a job that waits for it."""
        found: dict[Any, float] = {}
        waiting = [(job, job.priority) for job in self.dag.needrun_jobs() if job.priority > 0]
        while waiting:
            job, priority = waiting.pop()
            if priority > found.get(job, 0):
                found[job] = priority
                waiting += [(each, priority) for each in self.dag.job_dependencies(job)]
        return found
