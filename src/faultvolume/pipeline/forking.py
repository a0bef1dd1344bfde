"""One process keeps the library imported, and forks a copy of itself for each job.

Starting Python and importing take longer than most jobs' work. A job is still a process of its own, so
it shares no state with another, and its crash harms none.

Snakemake calls `start`, which starts that server. For each job it then runs this file as a script: the
client, which hands the job over and waits. The client must start quickly, so what only the server needs
is imported where it is used.
"""

import gc
import json
import os
import socket
import sys
from contextlib import suppress
from importlib import import_module

# The command that runs a job in a new Python.
FRESH = (sys.executable, "-P", "-m", "faultvolume.pipeline.runner")
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def start() -> tuple[str, ...]:
    """The command that runs a job, for as long as this process lives."""
    import atexit
    import subprocess
    import uuid

    # The system libraries of macOS do not survive a fork.
    if sys.platform != "linux":
        return FRESH
    try:
        with socket.socket(socket.AF_UNIX) as listener:
            # An abstract address is no file, so a killed run leaves none behind.
            listener.bind("\0" + (address := f"faultvolume-{uuid.uuid4().hex}"))
            listener.listen(socket.SOMAXCONN)
            server = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, "--serve", str(listener.fileno())],
                stdin=subprocess.PIPE,
                pass_fds=[listener.fileno()],
                env=os.environ | dict.fromkeys(_THREADS, "1"),
            )
    except OSError:
        return FRESH
    atexit.register(server.communicate)
    return (sys.executable, "-I", "-S", __file__, address)


def _hand_over(address: str, *arguments: str) -> int:
    """The client. It returns the job's exit status."""
    with socket.socket(socket.AF_UNIX) as server:
        # BLAS counts its threads when it is imported, and the server has one.
        if (
            os.environ.get("OMP_NUM_THREADS") != "1"
            or server.connect_ex(f"\0{address}")
            or not _is_ours(server)
        ):
            os.execv(sys.executable, [*FRESH, *arguments])
        try:
            server.sendall(json.dumps([arguments, os.getcwd(), dict(os.environ)]).encode() + b"\n")  # noqa: PTH109
            status = server.recv(1)
        except (OSError, KeyboardInterrupt):
            return 1
    # A job that was killed sends nothing.
    return status[0] if status else 1


def _is_ours(peer: socket.socket) -> bool:
    """Any user can reach an abstract address, so each end asks the system who is at the other."""
    credentials = memoryview(peer.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)).cast("I")
    return credentials[1] == os.geteuid()


def _serve(listener: socket.socket) -> None:
    """Until standard input closes, which it does however the run ends."""
    import select
    import signal

    from faultvolume.pipeline.runner import prepare

    prepare()
    # Nearly every job uses these, though the runner imports them only on demand.
    import_module("faultvolume.formats.hdf5")
    for target in import_module("faultvolume.data").KINDS.values():
        import_module(target.rpartition(".")[0])
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while sys.stdin not in select.select([sys.stdin, listener], [], [])[0]:
        with listener.accept()[0] as client, client.makefile("rb") as stream:
            if not _is_ours(client):
                continue
            try:
                arguments, folder, environment = json.loads(stream.readline())
            except (OSError, ValueError):
                continue
            # The job will meet the same error, and report it in its log.
            with suppress(Exception):
                import_module(json.loads(arguments[0])["function"].rpartition(".")[0])
            # Else a job's search for garbage would touch, and so copy, every page.
            gc.freeze()
            if os.fork() == 0:
                listener.close()
                _run(client, arguments, folder, environment)


def _run(client: socket.socket, arguments: list[str], folder: str, environment: dict[str, str]) -> None:
    """The forked copy. It never returns."""
    import signal
    import threading
    import traceback

    from faultvolume.pipeline.runner import main

    status = 1
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        threading.Thread(target=_end_with, args=[client], daemon=True).start()
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        status = main(*arguments)
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(OSError):
            sys.stderr.flush()
            client.send(bytes([status]))
        os._exit(status)


def _end_with(client: socket.socket) -> None:
    """Snakemake stops a job by killing the client."""
    with suppress(OSError):
        client.recv(1)
    os._exit(1)


if __name__ == "__main__":
    if sys.argv[1] == "--serve":
        _serve(socket.socket(fileno=int(sys.argv[2])))
        os._exit(0)
    sys.exit(_hand_over(*sys.argv[1:]))
