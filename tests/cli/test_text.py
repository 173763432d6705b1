import json
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from motionseg.text import separate
from scripts.paper.samples import pasted_text

SAMPLE = pasted_text(2, "one")


def test_one_image(cli):
    Image.fromarray(SAMPLE.values).save("sign 100%.png")
    finished = cli("text", "sign 100%.png")
    assert (finished.code, finished.err) == (0, "")
    folder = Path("out/sign 100%")
    mask, back, front = (
        Image.open(folder / f"{n}.png") for n in ("mask", "background", "foreground")
    )
    assert (mask.mode, back.mode, front.mode) == ("L", "RGB", "RGBA")
    assert np.mean(np.array(mask) == 255 * SAMPLE.mask) > 0.995
    back.paste(front, mask=front)
    assert np.array_equal(np.array(back)[np.array(mask) > 0], SAMPLE.values[np.array(mask) > 0])
    assert json.loads((folder / "run.json").read_text())["complete"]

    assert "done before" in cli("text", "**/*.png").out
    assert [path.name for path in Path("out").iterdir()] == ["sign 100%"]
    assert "--overwrite" in cli("text", "sign 100%.png", "--block", "32").err


def test_every_page_is_separated(cli):
    pages = [Image.fromarray(one) for one in (SAMPLE.values, SAMPLE.values[:, ::-1])]
    pages[0].save("a.tif", save_all=True, append_images=pages[1:])
    assert cli("text", "a.tif").code == 0
    for name, truth in (("mask", SAMPLE.mask), ("mask-2", SAMPLE.mask[:, ::-1])):
        assert np.mean(np.array(Image.open(f"out/a/{name}.png")) == 255 * truth) > 0.995


def test_the_files_of_an_image_in_pieces_are_the_librarys_layers(cli, monkeypatch):
    monkeypatch.setattr(separate, "_PIECE", 150)
    Image.fromarray(SAMPLE.values).save("a.png")
    assert cli("text", "a.png").code == 0
    result = separate.separate_text(SAMPLE.values)
    for name in ("mask", "background", "foreground"):
        layer = getattr(result, name)
        stored = np.array(Image.open(f"out/a/{name}.png"))
        assert np.array_equal(stored, 255 * layer if name == "mask" else layer)


@pytest.mark.parametrize(
    ("side", "cause"), [(14400, "truncated"), (14600, "210 megapixels"), (60000, "210 megapixels")]
)
def test_the_size_limit_is_read_from_the_header(cli, side, cause):
    Image.new("1", (8, 8)).save("a.png")
    small = Path("a.png").read_bytes()
    header = b"IHDR" + struct.pack(">II", side, side) + small[24:29]
    Path("a.png").write_bytes(
        small[:12] + header + struct.pack(">I", zlib.crc32(header)) + small[33:]
    )
    finished = cli("text", "a.png")
    assert (finished.code, cause in finished.err) == (1, True)


def test_a_batch_goes_on_after_a_bad_file(cli):
    Path("in").mkdir()
    Path("in/a.png").write_text("not a picture")
    Image.fromarray(SAMPLE.values).save("in/b.png")
    Image.fromarray(SAMPLE.values).convert("CMYK").save("in/c.tif")
    finished = cli("text", "in")
    assert finished.code == 1
    assert "a.png: not an image" in finished.err
    assert Path("out/b/mask.png").read_bytes() == Path("out/c/mask.png").read_bytes()
    assert not Path("out/a/run.json").exists()


def test_an_input_is_never_replaced(cli):
    Path("out/mask").mkdir(parents=True)
    Image.fromarray(SAMPLE.values).save("out/mask/mask.png")
    assert cli("text", "out/mask/mask.png", "--overwrite").code == 1
    assert np.array_equal(Image.open("out/mask/mask.png"), SAMPLE.values)


def test_wrong_usage(cli):
    finished = cli("text", "a.png", "--start", "half")
    assert (finished.code, finished.err) == (2, "motionseg: start: needs the method 'paper'\n")
