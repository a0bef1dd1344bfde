"""The command line. Each command imports what it needs when it runs, so that help is instant."""

import io
import sys
from pathlib import Path
from typing import Any

import click

from faultvolume import __version__
from faultvolume.errors import InputError, marked
from faultvolume.files import no_room

__all__ = ["main"]

_PATH = click.Path(path_type=Path, readable=False)


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        # A terminal that lacks a character must not end the run.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            if sys.platform == "win32":
                raise InputError(
                    "the commands need Linux or macOS. On Windows, run `wsl --install`, and install "
                    "faultvolume inside WSL."
                )
            return super().invoke(ctx)
        except InputError as error:
            message, status = str(error), 1
        except BrokenPipeError:
            raise  # click ends quietly
        except OSError as error:
            place = error.filename or "a file"
            message = no_room(error, place) or f"{place} cannot be used ({error.strerror or error})."
            status = 1
        except MemoryError:
            message, status = "there is not enough memory. Use larger cells, longer periods or fewer data.", 1
        except KeyboardInterrupt:
            message, status = "interrupted.", 130
        from faultvolume.cli.terminal import printable

        click.echo(marked(printable(message)), err=True, nl=False)
        ctx.exit(status)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="faultvolume")
def main() -> None:
    """Find where an earthquake's fault is and how it slipped: init, then check, then run."""


@main.command("init")
@click.argument("folder", metavar="DIR", type=_PATH)
@click.option("--time", help="Origin time, as in 2019-07-06T03:19:53.04Z. UTC unless it states a zone.")
@click.option("--latitude", type=float, help="Degrees north.")
@click.option("--longitude", type=float, help="Degrees east.")
@click.option("--depth-km", type=float, help="Of the hypocentre.")
@click.option("--magnitude", type=float, help="Mw.")
@click.option("--strike", type=float, help="Of the nodal plane that you take for the fault.")
@click.option("--dip", type=float, help="To the right of strike.")
@click.option("--rake", type=float, help="0 left-lateral, 90 reverse, 180 right-lateral, -90 normal.")
@click.option(
    "--box",
    type=click.Choice(["auto", "proposed"]),
    help="Leave it to the data, or lay it along the nodal plane. Default: auto, unless you name the plane.",
)
@click.option(
    "--quakeml",
    "--event-file",
    "event_file",
    type=_PATH,
    metavar="FILE",
    help="Take the event from this QuakeML or CMTSOLUTION file. Default: the one in DIR.",
)
@click.option("--event-id", metavar="ID", help="Fetch this event. It needs --event-from.")
@click.option("--event-from", metavar="SERVICE", help="The FDSN service that knows the event's id.")
@click.option(
    "--plane-choice",
    type=_PATH,
    metavar="SUMMARY",
    help="Take the event and its plane from this summary.json.",
)
@click.option(
    "--records-from", metavar="SERVICE", multiple=True, help="Fetch records from it. May be repeated."
)
@click.option("--radius-km", type=float, help="How far to fetch records. Default: from the magnitude.")
@click.option(
    "--teleseismic-stations",
    type=int,
    metavar="N",
    help="The most stations to fetch at 30 to 90 degrees. Default: 40.",
)
def _init(
    folder: Path,
    box: str | None,
    event_file: Path | None,
    event_id: str | None,
    event_from: str | None,
    plane_choice: Path | None,
    records_from: tuple[str, ...],
    radius_km: float | None,
    teleseismic_stations: int | None,
    **event: Any,
) -> None:
    """Write a commented study, DIR/study.yaml, that names the data already in DIR.

    A hypocentre and a magnitude are enough: the run finds the mechanism and the box. The options from --time
    to --rake give the event, or correct the one from --event-file, --event-id or --plane-choice. For an event
    with no mechanism it also writes DIR/plane_choice.yaml, which finds one from regional records. A SERVICE
    is an address, or a name that ObsPy knows, such as USGS or SCEDC. For records it may be a routing service:
    earthscope-federator or eida-routing. Only those, and the centres that they name, are contacted. No file
    is overwritten.
    """
    from faultvolume.cli.init import Fetch, init

    given = {key: value for key, value in event.items() if value is not None}
    fetch = Fetch(records_from, radius_km, teleseismic_stations)
    init(folder, given, event_file, event_id, event_from, plane_choice, fetch, box)


@main.command("check")
@click.argument("config", type=_PATH)
def _check(config: Path) -> None:
    """Show what a study would use, and all that is wrong with it.

    CONFIG is a YAML file, a folder that holds study.yaml, or an example's name.
    """
    from faultvolume.cli.check import check
    from faultvolume.study.loading import find_config

    sys.exit(check(find_config(config)))


@main.command("run", context_settings={"allow_interspersed_args": False})
@click.argument("config", type=_PATH)
@click.argument("options", nargs=-1, type=click.UNPROCESSED, metavar="[SNAKEMAKE OPTIONS]")
def _run(config: Path, options: tuple[str, ...]) -> None:
    """Run a study, or carry on with one. Results go to results/<name>/ in the current folder.

    CONFIG is a YAML file, a folder that holds study.yaml, or an example's name. What follows it goes to
    Snakemake: --cores 4 (the default is all), -n for a dry run, or `paper` for the paper's method alone.
    """
    from faultvolume.cli.run import run
    from faultvolume.study.loading import find_config

    sys.exit(run(find_config(config), options))


@main.command("compare")
@click.argument("first", metavar="A", type=_PATH)
@click.argument("second", metavar="B", type=_PATH)
@click.option("--output", type=_PATH, metavar="DIR", help="Default: results/comparisons/<A>_and_<B>.")
def _compare(first: Path, second: Path, output: Path | None) -> None:
    """Show how two models of one earthquake differ in geometry, moment and slip, and map them side by side.

    Each of A and B is a folder results/<name>, or a slip model in FSP or SRF.
    """
    from faultvolume.cli.compare import compare

    compare(first, second, output)
