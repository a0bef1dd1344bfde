"""`faultvolume run`: Snakemake, with progress in place of its log, and the result at the end."""

import io
import json
import os
import re
import signal
import subprocess
import sys
import time
from argparse import Namespace
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, suppress
from pathlib import Path
from typing import Any

from faultvolume.cli.terminal import Meter, printable, say
from faultvolume.cli.time_left import TimeLeft
from faultvolume.errors import MARK, InputError
from faultvolume.files import no_room
from faultvolume.pipeline.outdated import MOVED, after_failure
from faultvolume.pipeline.recovery import WAITING, is_idle
from faultvolume.report.verdict import headline
from faultvolume.study.loading import pipeline_folder, read_config, validate
from faultvolume.study.locating import SEARCHING
from faultvolume.study.plan import band_cautions

FOUND = "The fault is found, for "
_MOST_MESSAGES = 3
_TROUBLE = re.compile(r"\w*(Error|Exception)\b")
_FRAME = re.compile(r'\s*(File "|Traceback )')


class Transcript:
    """What Snakemake printed, and the little of it that a user needs.

    `built` says that the targets were made or found current, rather than listed or drawn. `on_fault` is
    called when the fault's own summary has been written.
    """

    def __init__(self, folder: Path, on_fault: Callable[[], None] = lambda: None) -> None:
        self._folder, self._on_fault, self.time_left = folder, on_fault, TimeLeft()
        self.lines: deque[str] = deque(maxlen=2000)
        self.built = False
        self._messages: list[list[str]] = []
        self._failed_logs: dict[str, None] = {}

    def read(self, line: str, meter: Meter) -> None:
        self.time_left.read(line, time.monotonic())
        if line.startswith(MARK):
            if not (self.lines and self.lines[-1].startswith(MARK)):
                self._messages.append([])
            self._messages[-1].append(line.removeprefix(MARK))
            meter.describe("a job failed; letting the others end")
        elif found := re.match(r"(\d+) of (\d+) steps", line):
            self.built = True
            meter.count(int(found[1]), int(found[2]))
        elif (found := re.fullmatch(r"total +(\d+) *", line)) and not self.built:
            meter.count(0, int(found[1]))
        elif found := re.fullmatch(r" *(?:local)?(?:rule|checkpoint) (\w+):", line):
            meter.describe(found[1].replace("_", " "))
        elif found := re.fullmatch(r" +log: (.*) \(check log file\(s\) for error details\)", line):
            self._failed_logs[found[1]] = None
        elif re.fullmatch(r"Finished jobid: \d+ \(Rule: fault_summary\)", line):
            self._on_fault()
        elif line.startswith("Nothing to be done"):
            self.built = True
            say("Everything is up to date.")
        elif line in (WAITING, SEARCHING) or line.startswith(MOVED):
            say(line)
        self.lines.append(line)

    @property
    def has_refusal(self) -> bool:
        return bool(self._messages)

    def failure(self, status: int) -> str:
        """Our jobs' own words where there are any, and otherwise Snakemake's."""
        messages = self._messages or list(filter(None, map(self._logged, self._failed_logs)))
        if messages:
            # Jobs that fail together mostly fail alike.
            distinct = {message[0]: message for message in messages}
            return "\n".join(line for lines in list(distinct.values())[:_MOST_MESSAGES] for line in lines)
        if full := no_room("\n".join(self.lines), self._folder):
            return full
        if self._failed_logs:
            return (
                "a job ended without a message. It may have been killed for want of memory or time: "
                f"run again, with fewer --cores if it recurs.\nThe log is {next(iter(self._failed_logs))}"
            )
        if status < 0:
            return f"Snakemake was killed by signal {-status}. Run the same command to carry on."
        lines = [line for line in self.lines if line.strip() and not _FRAME.match(line)]
        start = next((at for at, line in enumerate(lines) if _TROUBLE.match(line)), -10)
        return "\n".join(["Snakemake stopped:", *lines[start:][:20]])

    def _logged(self, log: str) -> list[str]:
        """A cluster job's message reaches us only through its log."""
        with suppress(OSError):
            lines = (self._folder / log).read_text(encoding="utf-8", errors="replace").split("\n")
            if ours := [line.removeprefix(MARK) for line in lines if line.startswith(MARK)]:
                return [*ours, f"The log is {log}"]
        return []


def run(config: Path, options: Sequence[str]) -> int:
    """The exit status."""
    given = read_config(config)
    # Importing Snakemake is half of a run with nothing to do, so both processes do it at once.
    theirs, ours = os.pipe()
    # -P keeps a folder of the user's called `snakemake` or `yaml` from being imported.
    command = [sys.executable, "-P", "-m", "faultvolume.cli.snakemake", str(theirs)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, pass_fds=[theirs]) as process:
        assert process.stderr
        with os.fdopen(ours, "w") as pipe, os.fdopen(theirs):
            from snakemake.cli import parse_config
            from snakemake.utils import update_config

            arguments, parsed = snakemake_arguments(config, options)
            print(json.dumps(arguments), file=pipe, flush=True)
        # Snakemake refuses a faulty --config in its own words.
        with suppress(ValueError):
            update_config(given, parse_config(parsed.config))
        _caution(given, config)
        if parsed.dryrun:
            sys.stderr.writelines(line.decode(errors="replace") for line in process.stderr)
            return process.wait()
        folder = Path(parsed.directory or "").absolute()
        results = folder / "results" / str(given.get("name"))
        transcript = Transcript(folder, lambda: _announce_fault(results))
        _follow(process, transcript)
    if status := process.returncode:
        # Snakemake has no hook for input that is refused before the jobs, or for its own death.
        if (transcript.has_refusal or status < 0) and is_idle(results) and (moved := after_failure(results)):
            say(moved)
        raise InputError(transcript.failure(status))
    if not transcript.built:
        sys.stderr.writelines(f"{printable(line)}\n" for line in transcript.lines)
    elif set(parsed.targets) <= {"all", "paper"} and not (parsed.until or parsed.omit_from or parsed.touch):
        # After any other target, a summary that is there may be an old one.
        say("\n".join(headline(json.loads((results / "summary.json").read_text(encoding="utf-8")))))
        say(f"Report: {results / 'report.html'}")
    return 0


def _announce_fault(results: Path) -> None:
    # A cluster's file system may not show the file yet. The result is printed again at the end.
    with suppress(OSError):
        lines = headline(json.loads((results / "surface/summary.json").read_text(encoding="utf-8")))
        say("\n".join([f"{FOUND}{lines[0]}", *lines[1:], "The checks and the report follow."]))


def _caution(given: dict[str, Any], config: Path) -> None:
    """What should be said before a long wait. It goes to stderr, since stdout may be a graph of the jobs."""
    with suppress(InputError):  # The workflow reports it.
        for caution in band_cautions(validate(given, config)):
            print(caution, file=sys.stderr, flush=True)


def snakemake_arguments(config: Path, options: Sequence[str]) -> tuple[list[str], Namespace]:
    """The whole command line, and what Snakemake will make of it."""
    pipeline = pipeline_folder()
    arguments = ["--snakefile", str(pipeline / "Snakefile"), "--configfile", str(config.absolute())]
    # As in profiles/default, which a `profiles` folder of the user's would hide.
    arguments += ["--rerun-triggers", "mtime", "params", "code", "--rerun-incomplete", "--nolock"]
    arguments += ["--scheduler", "faultvolume"]
    given = [_with_our_profile(option, pipeline) for option in options]
    parsed = _parse([*arguments, *given])
    if [Path(file) for file in parsed.configfile] != [config.absolute()]:
        raise InputError("--configfile would take CONFIG's place. Use --config key=value to change a key.")
    if parsed.cores is None and parsed.jobs is None and parsed.executor in (None, "local"):
        arguments += ["--cores", "all"]
    return [*arguments, *given], parsed


def _with_our_profile(option: str, pipeline: Path) -> str:
    """workflow/profiles/NAME means ours wherever the user has none."""
    flag, equals, path = option.rpartition("=")
    ours = path.startswith("workflow/profiles/") and not Path(path).exists()
    return f"{flag}{equals}{pipeline / path}" if ours else option


def _parse(arguments: list[str]) -> Namespace:
    from snakemake.cli import parse_args

    complaint = io.StringIO()
    try:
        with redirect_stderr(complaint):
            return parse_args(arguments)[1]
    except SystemExit as stop:
        if not stop.code:  # Snakemake's --help
            raise
        cause = complaint.getvalue().rpartition("error: ")[2].strip()
    except Exception as error:
        cause = str(error)
    raise InputError(f"Snakemake refuses these options: {cause}\n`faultvolume run CONFIG --help` lists them.")


def _follow(process: "subprocess.Popen[bytes]", transcript: Transcript) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    assert process.stderr
    try:
        with Meter("Running", "jobs", lambda: transcript.time_left.in_words(time.monotonic())) as meter:
            for line in process.stderr:
                transcript.read(line.decode(errors="replace").rstrip("\n"), meter)
    except KeyboardInterrupt:
        say("Stopping. Run the same command to carry on.")
        # Ctrl-C reaches Snakemake too, but a signal sent to us alone has to be passed on.
        with suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=2)
        if process.poll() is None:
            process.terminate()
            process.communicate()
        raise
