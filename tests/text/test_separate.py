import cv2
import numpy as np
import pytest
from PIL import Image, ImageDraw

from motionseg.errors import InputError, OptionError
from motionseg.options.subspaces import TextOptions
from motionseg.text import separate
from motionseg.text.separate import separate_text
from paper import captions, samples
from paper.tables import mean_scores


def f1(group, options=None):
    masks = [separate_text(sample.values, options).mask for sample in group]
    return mean_scores(masks, [sample.mask for sample in group])[-1]


def scan(seed=0):
    """Soft, fading ink on shaded and stained paper, with the back page showing through."""
    random = np.random.default_rng(seed)
    mask = np.tile(samples.pasted_text(2).mask, (1, 2))

    def soft(values, sigma):
        return cv2.GaussianBlur(np.float32(values), (0, 0), sigma)

    paper = np.linspace(170, 225, 640) + 150 * soft(random.normal(size=mask.shape), 12)
    paper -= 20 * soft(np.roll(mask[:, ::-1], 14, axis=0), 2.5)
    ink = soft(mask, 0.8) * (0.55 + 1.2 * soft(random.normal(size=mask.shape), 5))
    grey = paper * (1 - ink) + random.normal(0, 3, mask.shape)
    return samples.Sample(grey.clip(0, 255).astype(np.uint8), mask, paper)


@pytest.mark.parametrize("inks", samples.INKS)
def test_pasted_text(inks):
    assert f1([samples.pasted_text(seed, inks) for seed in range(100, 108)]) > 0.95


def test_pasted_text_through_jpeg():
    assert f1([samples.pasted_text(seed, quality=90) for seed in range(100, 108)]) > 0.92


def test_thin_letters_whose_colour_jpeg_has_mixed_with_the_pictures():
    assert f1([samples.pasted_text(seed, quality=85) for seed in (8, 16, 40)]) > 0.86


@pytest.mark.parametrize("seed", [2, 3, 8, 9], ids=["drawn", "scanned", "bricks", "scanned bricks"])
def test_a_photograph_in_a_page_is_left_alone(seed):
    page, photograph = captions.illustrated(seed)
    result = separate_text(page.values)
    assert result.mask[photograph].mean() <= 0.01
    assert np.mean(result.background[photograph] != page.values[photograph]) <= 0.01
    assert result.mask[page.mask].mean() > 0.9


def test_pieces_join_without_a_seam(monkeypatch):
    monkeypatch.setattr(separate, "_PIECE", 150)
    assert f1([samples.pasted_text(2)]) > 0.97


def test_a_blank_piece_of_a_scan_stays_blank():
    paper = np.random.default_rng(0).normal(220, 4, (200, 200)).astype(np.uint8)
    assert not separate_text(paper, kind="scan").mask.any()


def test_a_photograph_that_looks_like_a_page_does_not_displace_its_caption():
    assert f1([samples.pasted_text(39, quality=85)]) > 0.75


def test_screen_content():
    assert f1([samples.screen_content(seed) for seed in range(100, 104)]) > 0.95


@pytest.mark.parametrize("form", ["plain", "negative", "on a dark bed"])
def test_a_scan(form):
    page = scan()
    image, mask = 255 - page.values if form == "negative" else page.values, page.mask
    if form == "on a dark bed":
        image, mask = np.pad(image, 40, constant_values=12), np.pad(mask, 40)
    assert f1([samples.Sample(image, mask, page.background)]) > 0.85


def test_a_scan_with_brown_stains():
    page = scan()
    rows, columns = np.indices(page.mask.shape)
    stains = 1 / (1 + np.exp(4 - 12 * np.sin(rows / 25) * np.sin(columns / 30)))
    image = page.values[..., None] * (1 - stains[..., None] * [0.2, 0.27, 0.35])
    assert f1([samples.Sample(image.astype(np.uint8), page.mask, page.background)]) > 0.85


def test_the_kind_overrules_the_guess():
    rule = np.full((80, 200), 220.0)
    rule[38:42, 20:180] = 130
    noise = np.random.default_rng(0).normal(0, 5, rule.shape)
    image = np.uint8(cv2.GaussianBlur(rule, (0, 0), 1) + noise)
    assert not separate_text(image).mask.any()  # one stroke is not writing
    assert f1([samples.Sample(image, rule < 220, None)], TextOptions(kind="scan")) > 0.85
    assert f1([samples.pasted_text(2)], TextOptions(kind="overlay")) > 0.95
    assert not separate_text(np.zeros((9, 9)), TextOptions(kind="scan")).mask.any()
    with pytest.raises(OptionError, match="kind: needs the method 'masked'"):
        TextOptions(kind="scan", method="paper")


def test_graphics():
    image, layer = Image.fromarray(samples.photograph("coffee")), Image.new("1", (600, 400))
    ImageDraw.Draw(layer).ellipse((30, 30, 140, 140), outline=1, width=6)
    ImageDraw.Draw(layer).rectangle((450, 300, 500, 340), fill=1)
    image.paste((0, 200, 255), mask=layer)
    assert f1([samples.Sample(np.array(image), np.array(layer), None)]) > 0.97


@pytest.mark.parametrize("name", samples.PHOTOGRAPHS)
def test_no_text_is_invented(name):
    image = samples.photograph(name)
    result = separate_text(image)
    assert not result.mask.any()
    assert np.array_equal(result.background, image)


def test_a_caption_across_tiles_has_no_seam_and_threads_change_nothing():
    sample = samples.pasted_text(2, "one")
    image = np.tile(samples.photograph("chelsea"), (3, 2, 1))[:700, :800].copy()
    truth = np.zeros((700, 800), bool)
    image[250:506, 270:590], truth[250:506, 270:590] = sample.values, sample.mask
    one, three = (separate_text(image, threads=threads) for threads in (1, 3))
    assert all(
        np.array_equal(a, b) for a, b in zip(vars(one).values(), vars(three).values(), strict=True)
    )
    wrong = one.mask != truth
    assert wrong.sum() < 0.03 * truth.sum()
    assert max(wrong.sum(axis=0).max(), wrong.sum(axis=1).max()) < 25


def test_the_layers():
    sample = samples.pasted_text(2, "one")
    result = separate_text(sample.values)
    error = np.abs(result.background - sample.background.astype(float))
    assert error[sample.mask].mean() < 12
    assert error[~sample.mask].mean() < 2
    assert np.array_equal(result.foreground[..., 3], 255 * result.mask)
    assert np.array_equal(result.foreground[result.mask, :3], sample.values[result.mask])


def test_a_soft_ink_leaves_no_ghost_in_the_background():
    mask = samples.pasted_text(2).mask
    image = np.uint8(np.rint(220 - 150 * cv2.GaussianBlur(np.float32(mask), (0, 0), 1.2)))
    assert np.mean(separate_text(image).background < 214) < 0.01


def test_kinds_of_array():
    grey = samples.pasted_text(3, "one").values[..., 1]
    expected = separate_text(np.dstack([grey] * 3)).mask
    assert expected.any()
    for image in (
        grey,
        grey * np.uint16(257),
        grey / 255,
        grey.astype(int),
        np.asfortranarray(grey),
    ):
        assert np.array_equal(separate_text(image).mask, expected)


@pytest.mark.parametrize("method", ["masked", "paper"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (70, 3), (65, 129)])
def test_blank_images_of_any_size(method, shape):
    mask = separate_text(np.full(shape, 200, np.uint8), TextOptions(method=method)).mask
    assert mask.shape == shape
    assert not mask.any()


def test_a_checkerboard_has_a_crossing_at_every_pixel_and_no_text():
    assert not separate_text(np.indices((300, 300)).sum(axis=0) % 2 * 255).mask.any()


def test_other_blocks_and_bases():
    options = TextOptions(
        block=30, background_basis="polynomial", background_terms=6, foreground_keep=2
    )
    assert f1([samples.pasted_text(2)], options) > 0.95


@pytest.mark.parametrize(
    "image", [np.zeros(5), np.zeros((0, 4)), np.zeros((4, 4, 2)), [[300.0]], [[np.nan]]]
)
def test_bad_arrays(image):
    with pytest.raises(InputError):
        separate_text(image)
