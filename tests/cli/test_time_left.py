"""The estimate of the time left, from a log of Snakemake's."""

import pytest

from faultvolume.cli.time_left import TimeLeft


def after_one_job(seconds, cores="Provided cores: 2"):
    left = TimeLeft()
    for line in (cores, "surface_draws      9", "total      9", "rule surface_draws:", "    jobid: 4"):
        left.read(line, 0)
    assert left.seconds(1) is None
    left.read("Finished jobid: 4 (Rule: surface_draws)", seconds)
    return left


def test_the_jobs_that_wait_take_as_long_as_their_like_and_share_the_cores():
    assert after_one_job(30).seconds(30) == pytest.approx(8 * 30 / 2)
    assert after_one_job(30).in_words(30) == "about 2 min left"


def test_a_job_that_is_overdue_still_has_time_left():
    left = after_one_job(1)
    for line in ("rule surface_draws:", "    jobid: 5"):
        left.read(line, 1)
    assert left.seconds(601) > left.seconds(61) > 7 / 2


def test_a_cluster_has_no_estimate():
    assert after_one_job(30, "Provided remote nodes: 50").in_words(30) == ""
