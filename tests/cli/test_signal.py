import csv
from pathlib import Path

import numpy as np
from PIL import Image

from scripts.paper.samples import mixture

SAMPLE = mixture(1)


def columns(name):
    with Path("out", name, "decomposition.csv").open(newline="") as file:
        return {column[0]: column[1:] for column in zip(*csv.reader(file), strict=True)}


def test_a_spreadsheets_file_with_a_gap_and_missing_rows(cli):
    kept = [i for i in range(256) if not 100 <= i < 104]
    cells = ["" if i == 7 else f"{SAMPLE.values[i]:.6f}" for i in kept]
    lines = [f"{i / 4};{cell}".replace(".", ",") for i, cell in zip(kept, cells, strict=True)]
    Path("a.csv").write_text("Versuch 2\n\nZeit;Wert\n" + "\n".join(lines), "utf-8-sig")
    finished = cli("signal", "a.csv")
    assert (finished.code, finished.err) == (0, "")
    table = columns("a")
    assert list(table) == ["sample", "time", "signal", "background", "foreground", "mask"]
    assert (table["time"][1], table["signal"][7]) == ("0.25", "")
    assert np.array_equal(np.array(table["mask"], int), SAMPLE.mask[kept])
    np.testing.assert_allclose(
        np.array(table["background"], float), SAMPLE.background[kept], atol=1e-3
    )
    assert np.array(Image.open("out/a/decomposition.png")).std() > 10


def test_a_long_array(cli):
    np.save("long.npy", np.tile(SAMPLE.values, 17))
    assert cli("signal", "long.npy").code == 0
    assert np.array_equal(np.array(columns("long")["mask"], int), np.tile(SAMPLE.mask, 17))


def test_a_time_never_becomes_a_formula(cli):
    Path("a.csv").write_text("time,x\n12:00:01,1.5\n=A1,0.5\n12:00:03,2.5\n12:00:04,1.0\n")
    assert cli("signal", "a.csv").code == 0
    assert columns("a")["time"][:2] == ("12:00:01", "'=A1")


def test_a_bad_cell_fails_in_one_line_and_writes_nothing(cli):
    Path("a.csv").write_text("x\n1.5\noops\n2.5\n")
    finished = cli("signal", "a.csv")
    assert finished.code == 1
    assert finished.err == "motionseg: a.csv: row 3, column 1: 'oops' is not a number\n"
    assert not Path("out/a/run.json").exists()


def test_unsuitable_bases_get_a_warning_whose_suggestion_works(cli):
    np.savetxt("a.csv", np.sin(np.arange(1024) * 0.45))
    finished = cli("signal", "a.csv")
    assert (finished.code, "explain only" in finished.err) == (0, True)
    assert "explain only" in cli("signal", "a.csv").err
    better = cli("signal", "a.csv", "--overwrite", *finished.err.split("try ")[1].split())
    assert (better.code, better.err) == (0, "")
    assert int(better.out.split("% of the variance")[0].split()[-1]) >= 97
