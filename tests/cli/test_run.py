import json
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.support.clips import read_video, scene
from tests.support.results import write_masks

PIPELINES = Path(__file__).parents[2] / "pipelines"
RECIPE = """# Résumé
inputs = ["clip.mp4"]
output = 'résultats'
preset = "fast"
Min-Area = 7
end = 00:00:00.2
overlay = false
export = ["npy"]
ignore = [[[0, 0], [9, 0], [9, 9]], "0,90 9,90 9,95"]
"""


def run_file(folder):
    (path,) = Path().glob(f"{folder}/run.json")
    return json.loads(path.read_text())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_recipe_from_a_windows_editor_equals_its_flags(cli, clip, encoding):
    Path("a.toml").write_text(RECIPE, encoding, newline="\r\n")
    assert cli("run", "a.toml").code == 0
    flags = ["--preset", "fast", "--min-area", 7, "--end", 0.2, "--no-overlay", "--export", "npy"]
    flags += ["--ignore", "0,0 9,0 9,9", "--ignore", "0,90 9,90 9,95"]
    assert "done before" in cli("video", clip, "-o", "résultats", *flags).out


def test_inputs_and_flags_override_the_recipe(cli, clip):
    Path("a.toml").write_text(RECIPE, "utf-8")
    other = clip.rename("other.mp4")
    assert cli("run", "a.toml", "--min-area", 9, other, "--export", "mot", "-o", "there").code == 0
    options = run_file("there/other")["options"]
    assert (options["min_area"], options["export"], options["preset"]) == (9, ["mot"], "fast")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sensitivty = 0.3", "video has no option 'sensitivty' (did you mean 'sensitivity'?)"),
        ('command = "vidoe"', "command: 'vidoe' is not one of video"),
        ('command = "render"\npreset = "fast"', "render has no option 'preset'"),
        ('inputs = "a"\nwindow = "wide"', "window: 'wide' is not a whole number"),
        ('inputs = "a"\noverlay = "no"', "overlay: 'no' is not true or false"),
        ("output = true", "output: True is not a path"),
        ("preset = fast", "text needs quotes"),
        ("preset = \u201cfast\u201d", "straight quotes"),
        ('output = "C:\\Users"', "single quotes"),
        ('output = "C:\\temp"', "single quotes"),
        ('[video]\npreset = "fast"', "remove the line [video]"),
        ("min_area = 1\nmin-area = 2", "twice"),
        ("jobs =\xa01", "give the inputs"),
        ("", "empty"),
    ],
)
def test_mistakes_are_named(cli, text, cause):
    Path("a.toml").write_text(text, "utf-8")
    done = cli("run", "a.toml")
    assert (done.code, done.err.count("\n")) == (2, 1)
    assert done.err.startswith("motionseg: a.toml: ")
    assert cause in done.err


def test_a_command_with_two_inputs_and_a_plain_switch(cli):
    write_masks(Path("truth"), scene()[1])
    Path("a.toml").write_text('command = "eval"\npredicted = "truth"\ntruth = "truth"\njson = true')
    assert json.loads(cli("run", "a.toml").out)["clips"]


def test_text_and_signal_recipes(cli):
    Image.fromarray(scene()[0][0]).save("page.png")
    np.savetxt("wave.csv", np.sin(np.arange(256) / 5))
    for command, source in (("text", "page.png"), ("signal", "wave.csv")):
        Path("a.toml").write_text(f'command = "{command}"\ninputs = "{source}"\noutput = "there"')
        assert cli("run", "a.toml").code == 0
    assert Path("there/page/mask.png").is_file()
    assert Path("there/wave/decomposition.csv").is_file()


PRODUCTS = {
    "handheld": "out/clip/tracks.txt",
    "security-archive": "out/clip/masks.mkv",
    "best-masks": "out/clip/masks/00011.png",
    "paper": "out/clip/overlay.mp4",
    "cutouts": "out/clip/cutout.mov",
    "batch-overlays": "overlays/clip-tint+boxes.mp4",
    "webcam": "out/live-*/frames.jsonl",
    "review-recordings": "review/index.html",
    "cameras": "cameras/desk/live-*/events.csv",
}


@pytest.mark.parametrize("recipe", sorted(PIPELINES.glob("*.toml")), ids=lambda path: path.stem)
def test_each_recipe_that_ships(cli, clip, recipe):
    text, product = recipe.read_text("utf-8"), PRODUCTS[recipe.stem]
    if 'command = "render"' in text:
        cli("video", clip)
        assert cli("run", recipe).code == 0
        assert len(read_video(product)[0]) == 12
    elif "[[cameras]]" in text:
        Path("a.toml").write_text(re.sub(r"(?m)^source = .*", f"source = '{clip}'", text))
        assert cli("run", "a.toml", "--preview-port", 0).code == 0
        assert next(Path().glob(product)).is_file()
    else:
        assert cli("run", recipe, clip, *["--preview-port", 0] * ("live" in product)).code == 0
        assert next(Path().glob(product)).is_file()
        assert run_file("review" if "review" in product else "out/*")["complete"]
