"""Speeds in metres and their plots, on a rendered street whose true speeds are known."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from motionseg import OptionError, OutputError, plot_results, process_video, recount
from motionseg.jobs import plot
from street import Street

STORED = Path(__file__).parents[1] / "results"


@pytest.fixture(scope="module", params=[0, 0.03], ids=["still", "panning"])
def filmed(request, tmp_path_factory):
    """The street, and its result."""
    home = tmp_path_factory.mktemp("metres")
    street = Street(40, seconds=7, rate=15, walkers=1, cars=2, distance=25, pan=request.param)
    street.write(home / "street.mp4")
    options = {"ground": street.ground_option(), "line": "a $^$ 口=320,0 320,360", "overlay": False}
    return street, process_video(home / "street.mp4", home / "result", **options).folder


def test_speeds_are_within_a_twentieth(filmed):
    street, result = filmed
    true = sorted(mover.speed(mover.times[0] + 1) for mover in street.movers)
    tracks, crossings = (pd.read_csv(result / f"{name}.csv") for name in ("tracks", "crossings"))
    assert sorted(tracks.speed_m_s) == pytest.approx(true, rel=0.05)
    assert sorted(crossings.speed_m_s)[-2:] == pytest.approx(true[-2:], rel=0.05)


def test_the_tidy_table_has_the_walker_where_he_is(filmed):
    street, result = filmed
    rows, tracks = pd.read_csv(result / "positions.csv"), pd.read_csv(result / "tracks.csv")
    assert rows.select_dtypes(exclude="number").columns.tolist() == ["view"]
    assert rows.groupby("id").size().to_dict() == dict(
        zip(tracks.id, tracks.last_frame - tracks.first_frame + 1, strict=True)
    )
    own = rows[(rows.id == tracks.id[tracks.speed_m_s.idxmin()]) & (rows.view == "clear")]
    errors = own[["x_m", "y_m"]] - np.array([street.movers[0].place(time) for time in own.time_s])
    assert np.hypot(errors.x_m, errors.y_m).median() < 0.6


def test_a_recount_changes_the_metres_or_drops_them(filmed, tmp_path):
    def tracks(name, **options):
        return pd.read_csv(recount(filmed[1], tmp_path / name, **options).folder / "tracks.csv")

    assert "speed_m_s" not in tracks("none", ground=None)
    one, two = (tracks(str(scale), scale=scale).distance_m for scale in (1, 2))
    assert one.tolist() == pytest.approx((2 * two).tolist(), abs=0.01)


def test_the_plot_shows_the_tables_numbers(filmed, tmp_path, monkeypatch):
    figures, draw = [], plot.track_figure
    monkeypatch.setattr(plot, "track_figure", lambda rows: figures.append(draw(rows)) or figures[0])
    result = filmed[1]
    assert Image.open(plot_results(result, tmp_path / "a.png")).size == (1300, 440)
    axes = {one.get_ylabel(): one for one in figures[0].subfigs[0].axes}
    counted = {line.get_label(): line.get_ydata()[-1] for line in axes["count so far"].lines}
    totals = pd.read_csv(result / "counts.csv")
    assert counted == dict(zip(totals.name + " " + totals.direction, totals["count"], strict=True))
    speeds = [line for one in figures[0].subfigs[0].axes[1:] for line in one.lines][2:]
    tracks = pd.read_csv(result / "tracks.csv")
    assert [np.nanmean(line.get_ydata()) for line in speeds] == pytest.approx(
        tracks.speed_m_s, abs=0.02
    )
    assert axes[""].images[0].get_array().std() > 10


def test_the_command_plots_results_of_every_format_together_and_loses_no_file(cli):
    for stored in STORED.glob("*format-?"):
        shutil.copytree(stored, Path("all", stored.name))
    count = len([path for path in Path("all").rglob("frames.jsonl") if "recount" not in path.parts])
    assert cli("plot", "all").code == cli("plot", "all").code == 0
    assert Image.open("out/plot.png").height == pytest.approx(440 * count, abs=1)
    Path("mine.pdf").write_text("mine")
    with pytest.raises(OutputError, match="no record"):
        plot_results("all/format-2/result", "mine.pdf")
    with pytest.raises(OptionError, match="should end in"):
        plot_results("all/format-2/result", "a.txt")
    assert Path("mine.pdf").read_text() == "mine"
