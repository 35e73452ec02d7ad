"""Statistics stay exact when a window is added after the samples were stored."""

import shutil

import pytest

from simulators.cli import main as simulator
from tests.support.commands import figures, satlink

WINDOW = '[[windows]]\nreason = "Night"\nstart = "01:07"\nend = "02:52"\n'
SETTINGS = "[defaults]\nfade_margin_db = 8\n"
STATISTICS = ("total", "months", "outages", "fades", "what_if")


def statistics(*arguments):
    (stream,) = figures(*arguments)["streams"]
    return {name: stream[name] for name in STATISTICS}


@pytest.fixture
def station(tmp_path):
    log, config = tmp_path / "rough.csv", tmp_path / "satlink.toml"
    satlink(
        "log", log, "--signal", "rough", "--start", "2026-03-01", "--duration", "2d", main=simulator
    )
    config.write_text(SETTINGS)
    before = statistics("replay", log, "--store", "--config", config)
    config.write_text(SETTINGS + WINDOW)
    after = statistics("replay", log, "--config", config)
    assert (
        0 < after["total"]["background_block_errors"] < before["total"]["background_block_errors"]
    )
    return config, after


def test_a_later_window_gives_what_a_replay_gives(station):
    config, expected = station
    assert statistics("report", "--config", config) == expected


def test_once_the_bins_are_cut_a_report_needs_no_samples(station):
    config, expected = station
    archive, aside = config.parent / "state/archive", config.parent / "aside"
    shutil.move(archive, aside)
    assert statistics("report", "--config", config) != expected
    shutil.rmtree(archive, ignore_errors=True)
    shutil.move(aside, archive)
    satlink("recompute", "--yes", "--config", config)
    shutil.rmtree(archive)
    assert statistics("report", "--config", config) == expected
