"""Jobs that are forked from the server behave as those that start their own Python."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked on Linux alone")
RUN = """
import json
from faultvolume.pipeline.forking import start
print(json.dumps(start()), flush=True)
input()
"""
EVENT = {"time": "2021-03-04T05:06:07Z", "latitude": 0, "longitude": 0, "depth_km": 5}
SEGMENT = {"strike": 0, "dip": 60, "rake": 90, "length_km": 4, "width_km": 4, "moment_nm": 1e17}


@pytest.fixture
def run(tmp_path):
    """Stands for Snakemake. Its `command` runs a job."""
    (tmp_path / "layers.csv").write_text("top_km,vp_km_s,vs_km_s,density_g_cm3,qp,qs\n0,6,3.5,2.7,600,300\n")
    with subprocess.Popen([sys.executable, "-c", RUN], stdin=-1, stdout=-1, stderr=-1, text=True) as process:
        process.command = json.loads(process.stdout.readline())
        yield process
        if process.poll() is None:
            process.communicate("\n")


def job(run, folder, name, *, layers="layers.csv", threads=1):
    rupture = {"segments": [SEGMENT | {"centre_km": [0, 0, 5]}], "rupture_velocity_km_s": 3, "seed": 0}
    rupture |= {"rise_time_s": 1, "spacing_km": 1, "layer_error_percent": 0}
    settings = {"event": EVENT, "rupture": rupture}
    description = json.dumps({"function": "faultvolume.synthetic.jobs.make_rupture", "settings": settings})
    files = [f"{name}.log", "--input=layers", layers, "--output=rupture", f"{name}.h5"]
    environment = os.environ | {"OMP_NUM_THREADS": str(threads)}
    return subprocess.Popen([*run.command, description, *files], cwd=folder, env=environment)


def children(pid):
    statuses = {path.parent.name: _text(path) for path in Path("/proc").glob("[0-9]*/status")}
    return [int(child) for child, status in statuses.items() if f"\nPPid:\t{pid}\n" in status]


def _text(path):
    try:
        return path.read_text()
    except OSError:
        return ""


def eventually(condition):
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def test_forked_and_fresh_jobs_write_the_same_file(run, tmp_path):
    assert job(run, tmp_path, "forked 地震").wait() == job(run, tmp_path, "fresh", threads=2).wait() == 0
    assert (tmp_path / "forked 地震.h5").read_bytes() == (tmp_path / "fresh.h5").read_bytes()


def test_a_refusal_gives_its_status_and_message_and_the_next_job_runs(run, tmp_path):
    (tmp_path / "empty.csv").touch()
    assert job(run, tmp_path, "bad", layers="empty.csv").wait() == 1
    assert job(run, tmp_path, "good").wait() == 0
    assert "empty.csv" in run.communicate("\n")[1]


def test_the_server_listens_on_no_file_that_a_kill_could_leave(run):
    (line,) = (each for each in Path("/proc/net/unix").read_text().split("\n") if run.command[-1] in each)
    assert line.split()[-1] == f"@{run.command[-1]}"


@pytest.mark.parametrize("killed", ["client", "job"])
def test_a_job_and_its_client_end_together(run, tmp_path, killed):
    # Opening a pipe that has no reader holds the job up.
    os.mkfifo(tmp_path / "held.log")
    client, (server,) = job(run, tmp_path, "held"), children(run.pid)
    # A library may run a helper of its own while the server imports it. The job has a second thread.
    (forked,) = eventually(
        lambda: [pid for pid in children(server) if "Threads:\t2" in _text(Path(f"/proc/{pid}/status"))]
    )
    os.kill(client.pid if killed == "client" else forked, 9)
    assert client.wait(60) != 0
    eventually(lambda: not children(server))


def test_with_the_server_gone_jobs_start_their_own(run, tmp_path):
    (server,) = children(run.pid)
    os.kill(server, 9)
    eventually(lambda: "State:\tZ" in _text(Path(f"/proc/{server}/status")))
    assert job(run, tmp_path, "alone").wait() == 0
