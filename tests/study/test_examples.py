"""Downloads, against a server on this machine."""

import functools
import hashlib
import shutil
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from tiny import ROOT, TABLES, Tiny

from faultvolume.digests import file_sha256
from faultvolume.study.inputs import example_files

GNSS = "site,longitude,latitude,east_m,north_m\nA,179.9,-40,0.1,0\nB,180.1,-40,0,0.1\n"
TARGET = "results/tiny/observations/geodesy.h5"


@pytest.fixture
def site(tmp_path):
    """A copy of the pipeline whose manifest points at a local server."""
    served = tmp_path / "served"
    served.mkdir()
    (served / "gnss.csv").write_text(GNSS)
    server = ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(SimpleHTTPRequestHandler, directory=served)
    )
    threading.Thread(target=server.serve_forever, daemon=True).start()
    pipeline = tmp_path / "pipeline"
    shutil.copytree(ROOT / "workflow", pipeline / "workflow")
    shutil.copy(ROOT / "Snakefile", pipeline)
    (pipeline / "resources").mkdir()
    row = f"quake/gnss.csv,http://127.0.0.1:{server.server_port}/gnss.csv,{hashlib.sha256(GNSS.encode()).hexdigest()}"
    (pipeline / "resources/example_data.csv").write_text(f"file,url,sha256\n{row}\n")
    study = Tiny(
        tmp_path / "study", {"waveforms": None, "geodesy": {"gnss": "$FAULTVOLUME_DATA/quake/gnss.csv"}}
    )
    env = {
        "FAULTVOLUME_DATA": tmp_path / "data",
        "XDG_CACHE_HOME": tmp_path / "cache",
        "no_proxy": "127.0.0.1",
    }
    yield server, functools.partial(study.snakemake, "-s", pipeline / "Snakefile", TARGET, env=env)
    server.shutdown()
    server.server_close()


def test_a_missing_file_is_fetched_once(site, tmp_path):
    _, run = site
    run()
    assert (tmp_path / "data/quake/gnss.csv").read_text() == GNSS
    assert "Nothing to be done" in run()


def test_a_read_only_data_folder_is_left_alone(site, tmp_path):
    _, run = site
    (tmp_path / "data").mkdir(mode=0o555)
    run()
    assert (tmp_path / "cache/faultvolume/quake/gnss.csv").read_text() == GNSS
    assert not list((tmp_path / "data").iterdir())


def test_a_wrong_checksum_is_refused(site, tmp_path):
    _, run = site
    (tmp_path / "served/gnss.csv").write_text(TABLES["sites.csv"])
    assert "does not have the SHA-256" in run(check=False)
    assert not (tmp_path / "data/quake/gnss.csv").exists()


def test_offline_the_error_says_what_to_put_where(site, tmp_path):
    server, run = site
    server.shutdown()
    server.server_close()
    output = run(check=False)
    assert "quake/gnss.csv is missing" in output and f"as {tmp_path}/data/quake/gnss.csv" in output
    assert "Traceback" not in output


def test_the_manifest_describes_the_real_files(example_data):
    example_data("ridgecrest2019/mseed")
    present = [file for file in example_files(ROOT / "resources/example_data.csv") if file.path.exists()]
    assert present and all(file_sha256(file.path) == file.sha256 for file in present)
