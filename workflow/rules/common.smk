# The study, and helpers that every rule file uses.

import hashlib
import os
import shlex
import sys
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path

from snakemake.utils import update_config

from faultvolume.analyses import NAMES as ANALYSES
from faultvolume.digests import PACKAGE
from faultvolume.digests import code_digest
from faultvolume.digests import package_digest
from faultvolume.errors import InputError
from faultvolume.errors import marked
from faultvolume.pipeline.costs import LEAST_DECLARED_MB as LEAST_MB
from faultvolume.pipeline.forking import FRESH
from faultvolume.pipeline.forking import start
from faultvolume.pipeline.moving import Whereabouts
from faultvolume.pipeline.outdated import after_failure
from faultvolume.pipeline.outdated import after_success
from faultvolume.pipeline.recovery import claim
from faultvolume.pipeline.recovery import MissingResults
from faultvolume.report.plan import label
from faultvolume.report.plan import paper_figures
from faultvolume.settings import picked
from faultvolume.study.calls import to_json
from faultvolume.study.loading import make_study
from faultvolume.study.loading import read_config
from faultvolume.study.locating import located

PIPELINE = Path(workflow.basedir)


@contextmanager
def refusing():
    try:
        yield
    except InputError as error:
        print(marked(str(error)), end="", file=sys.stderr, flush=True)
        # Snakemake would bury the message under a traceback.
        os._exit(1)


def load_study():
    """A `configfile:` default would leak Kobe's keys into a user's study, so there is none."""
    paths = [Path(path) for path in workflow.configfiles] or [PIPELINE / "config" / "kobe.yaml"]
    with refusing():
        # Snakemake's own `config` lets a repeated key pass, and has a strike of 030 as octal 24.
        settings = {}
        for layer in [*map(read_config, paths), workflow.config_settings.config]:
            update_config(settings, layer)
        study = make_study(settings, paths[0], pipeline=PIPELINE)
        # The jobs depend on the box, so one that comes from the data is found before any is planned.
        return located(study, keep=True) if study.settings.box else study


STUDY = load_study()
SETTINGS, RESULTS = STUDY.settings, str(STUDY.results)


def is_result(path):
    return str(path).startswith(f"{RESULTS}/")


def by_content(files):
    """Inputs, from lists of files by name. The user's count by what they hold, and not by their dates."""
    return {name: [path if is_result(path) else ancient(path) for path in own] for name, own in files.items()}


def study_digest():
    files = [path for paths in STUDY.files.values() for path in paths]
    parts = to_json([STUDY.record(), STUDY.inputs.digest(files), package_digest()])
    return hashlib.sha256(parts.encode()).hexdigest()


FILES = defaultdict(list, by_content(STUDY.files))
WHEREABOUTS = Whereabouts(STUDY.results, study_digest)
with refusing():
    # Snakemake does not know its own settings yet while it reads this file.
    WHEREABOUTS.settle(redoing_all=bool({"--forceall", "-F"} & set(sys.argv)))


pathvars:
    results=RESULTS,
    logs="<results>/logs",


# Every rule's shell command. `call` makes its params.
RUN = "run_job {params.job:q} {log:q} {params.files:q}"


def run_jobs_with(command):
    # The prefix is itself a format string.
    words = shlex.join(command).replace("{", "{{").replace("}", "}}")
    shell.prefix('set -euo pipefail; run_job() {{ %s "$@"; }}; ' % words)


# Jobs use Snakemake's own interpreter, whatever PATH holds.
run_jobs_with(FRESH)
MISSING = MissingResults(STUDY.results)


onstart:
    with refusing():
        claim(STUDY.results)
    MISSING.start_saving()
    WHEREABOUTS.run_starts()
    # A cluster's jobs do not come here, so they start their own Python on their own node.
    run_jobs_with(start())


onsuccess:
    if targets() <= {"all", "paper"}:
        idle = [name for name in ANALYSES if name not in SETTINGS.analyses]
        tell(after_success(STUDY.results, PAGES, FIGURES, idle, has_box=bool(SETTINGS.box)))
    WHEREABOUTS.run_ends()


onerror:
    tell(after_failure(STUDY.results))
    WHEREABOUTS.run_ends()


def tell(line):
    if line:
        print(line, file=sys.stderr, flush=True)


def call(function, settings=None, /, *, code=(), **more):
    """The params of a rule that calls `function`, given by its full name, and writes what it returns.

    The function's arguments are the rule's named inputs, `settings` and `more`. An input called `after`
    is not passed. `code` names modules that the function loads by name. Any argument, and any one
    setting, may be a function of the wildcards.

    Snakemake goes by dates, so by itself it would miss an edited module, and a record that was replaced
    with an older file. So the param `job` holds digests of both, beside the settings. It holds one of the
    inputs' names too: Snakemake's own would go by their whole paths, which change when a study is moved.
    For its count of missing results, see pipeline/recovery.py.
    """
    # Snakemake does not track a param that takes `input`, so `files` hands that on to `job`.
    handed = {}

    def files(wildcards, input, output):
        handed[tuple(wildcards)] = input, output
        return file_words(input, output)

    def job(wildcards):
        if tuple(wildcards) not in handed:
            raise WorkflowError("Snakemake no longer evaluates a rule's params in order, as `call` needs.")
        input, output = handed.pop(tuple(wildcards))

        def resolved(value):
            return value(wildcards) if callable(value) else value

        name, used = resolved(function), {"synthetic": STUDY.synthetic}
        modules = ["faultvolume.pipeline.runner", name.rpartition(".")[0], *resolved(code)]
        if any(path.endswith(".png") for path in output):
            used["dpi"] = SETTINGS.report.dpi
            modules.append("faultvolume.plotting.saving")
        used |= {key: resolved(value) for key, value in {**(resolved(settings) or {}), **more}.items()}
        ours = [each.removeprefix("faultvolume.") for each in modules if each.startswith("faultvolume.")]
        users_files = [Path(path) for path in input if not is_result(path)]
        names = [path if is_result(path) else Path(path).name for path in input]
        return to_json(
            {
                "function": name,
                "settings": used,
                "code": code_digest(*ours),
                "files": STUDY.inputs.digest(users_files),
                "names": hashlib.sha256(to_json(names).encode()).hexdigest()[:16],
                "missing": MISSING.count(output),
            }
        )

    return {"files": files, "job": job}


def file_words(input, output):
    """A job's named files, for pipeline/runner.py. They are separate words, as none may pass 128 kB."""
    words = []
    for name, paths in input.items():
        if name != "after":
            words += [f"--input={name}", *([paths] if isinstance(paths, str) else paths)]
    for name, paths in output.items():
        words += [f"--output={name}", paths] if isinstance(paths, str) else [f"--outputs={name}", *paths]
    return words


def only_if(condition, files):
    return files if condition else []


def targets():
    return set(getattr(workflow.dag_settings, "targets", ()))


def paper_only():
    """Only the summary and the pages may ask. They never go to a cluster, where the targets differ."""
    return targets() == {"paper"}


def refuse_paper(wildcards):
    with refusing():
        raise InputError(
            f"{STUDY.path}: the target paper is the inversion, and there is no box. "
            "Add one, or leave out the target to run the companion analyses."
        )


def in_results(paths):
    """Whole paths, from those within the results. `{velocity}` in one waits for the final velocity."""
    if not isinstance(paths, str):
        return [in_results(path) for path in paths]
    return f"<results>/{paths.format(velocity=label(final_velocity())) if '{velocity}' in paths else paths}"


FIGURES = STUDY.figures()
PAGES = list(dict.fromkeys(["report", *(drawing.page for drawing in FIGURES.values())]))
TEMPLATES = ancient(sorted([*PACKAGE.glob("*/*/*.html"), *PACKAGE.glob("*/*/*.css")]))
# Results that no page asks for. Rule files add theirs.
DELIVERED = []


def reported_analyses():
    return [] if paper_only() else list(SETTINGS.analyses)


def figure_files(wildcards):
    return {name: in_results(paths) for name, paths in FIGURES[wildcards.figure].files.items()}


def page_figures(wildcards):
    shown = paper_figures(STUDY) if paper_only() else FIGURES
    names = [name for name in shown if FIGURES[name].page == wildcards.page]
    # The animation goes wherever its stills do.
    animated = only_if("snapshots" in names, ["<results>/figures/rupture.gif"])
    return [*(f"<results>/figures/{name}.png" for name in names), *animated]


def page_view(wildcards):
    return only_if(
        SETTINGS.box and wildcards.page == "report" and not paper_only(), "<results>/surface/view.html"
    )


def source_files(wildcards):
    """The user's files that the report rests on. Those that the simulation starts from are not data."""
    idle = [name for name, each in SETTINGS.analyses.items() if paper_only() and not each.feeds_inversion()]
    used = [paths for key, paths in FILES.items() if key.partition(".")[0] not in ("simulation", *idle)]
    return list(dict.fromkeys(path for paths in used for path in paths))
