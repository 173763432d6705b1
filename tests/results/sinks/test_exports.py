"""Each export, read by the library that it is meant for."""

import json
import subprocess
import zipfile
from pathlib import Path

import motmetrics
import numpy as np
import pytest
import supervision
from PIL import Image
from pycocotools.coco import COCO
from pycocotools.cocoeval import COCOeval

from motionseg import MovingObject, OptionError, OutputError, StoredFrame, VideoOptions
from motionseg.analysis.step import OutputFrame
from motionseg.pipeline import run_pipeline
from motionseg.results.output import Output
from motionseg.results.sinks.all_sinks import SINKS
from motionseg.results.sinks.sink import Destination
from tests.support.servers import program

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:pycocotools")

# Two objects that touch, one of them confirmed in the last frame only, and a speck that never is.
LABELS = np.zeros((3, 20, 30), int)
LABELS[[0, 2], 2:15, 3:20], LABELS[[0, 2], 7:9, 8:11], LABELS[0, 18, 28] = 300, 5, 9
BOXES = {300: (3, 2, 17, 13), 5: (8, 7, 3, 2), 9: (28, 18, 1, 1)}
TRACKS = np.select([LABELS == 300, LABELS == 5], [1, 2])


def frames(labels):
    for index, image in enumerate(labels):
        ids = [number for number in BOXES if number in image]
        objects = tuple(
            MovingObject(
                *(number, BOXES[number], (image == number).sum(), (0, 0), (0, 0)),
                confirmed=number == 300 or index == 2,
                confidence=number / 1000,
                moving=True,
            )
            for number in ids
        )
        owners = sum((place * (image == n) for place, n in enumerate(ids, 1)), 0 * image)
        yield OutputFrame(
            StoredFrame(index, index / 25, image > 0, objects, np.eye(3), False, owners=owners),
            1 / 25,
        )


def export(kind, folder, labels=LABELS, **options):
    def progress(_):
        assert not (folder / SINKS[kind].name).is_file()

    to = Destination(Output(folder), VideoOptions(**options), 0, [])
    run_pipeline(frames(labels), [SINKS[kind]], to, progress)
    return folder / SINKS[kind].name


def images(folder):
    return [Image.open(path) for path in sorted(folder.glob("*.png"))]


def through_datumaro(path, kind):
    """The annotations of each item, as the library behind CVAT's importers reads them."""
    script = """if True:
        import json, sys, datumaro
        data = datumaro.Dataset.import_from(*sys.argv[1:])
        names = [label.name for label in data.categories()[datumaro.AnnotationType.label]]
        print(json.dumps({item.id: [
            [names[one.label], list(map(int, one.get_bbox())), one.attributes["track_id"]]
            for one in item.annotations] for item in data}, default=int))
    """
    words = [program("datumaro-python"), "-c", script, path, kind]
    return json.loads(subprocess.check_output(words))


def test_npy_is_read_by_numpy(tmp_path):
    loaded = np.load(export("npy", tmp_path), mmap_mode="r")
    assert loaded.dtype == bool
    assert np.array_equal(loaded, LABELS > 0)


def test_coco_is_read_and_scored_by_pycocotools(tmp_path):
    coco = COCO(export("coco", tmp_path))
    assert [image["file_name"] for image in coco.imgs.values()] == [
        f"0000{n}.png" for n in range(3)
    ]
    assert [len(coco.getAnnIds(imgIds=[frame])) for frame in range(3)] == [3, 0, 2]
    for one in coco.anns.values():
        number = one["attributes"]["track_id"]
        assert np.array_equal(coco.annToMask(one), LABELS[one["image_id"]] == number)
        assert (one["track_id"], one["score"], tuple(one["bbox"])) == (
            number,
            number / 1000,
            BOXES[number],
        )
    scoring = COCOeval(coco, coco.loadRes(coco.dataset["annotations"]), "segm")
    for step in (scoring.evaluate, scoring.accumulate, scoring.summarize):
        step()
    assert scoring.stats[0] == pytest.approx(1)


def test_coco_names_the_frames_that_ffmpeg_extracts(tmp_path):
    source = ["-f", "lavfi", "-i", "testsrc=s=30x20", "-frames:v", "3"]
    subprocess.run(
        [program("ffmpeg"), "-v", "error", *source, tmp_path / "cam2_%04d.jpg"], check=True
    )
    path = export("coco", tmp_path, frame_name="cam2_0001.jpg")
    data = list(supervision.DetectionDataset.from_coco(str(tmp_path), str(path), force_masks=True))
    assert [picture.shape for _, picture, _ in data] == [(20, 30, 3)] * 3
    assert np.array_equal(data[2][2].mask, [LABELS[2] == 300, LABELS[2] == 5])
    with pytest.raises(OptionError, match=r"such as frame_000001\.jpg"):
        VideoOptions(frame_name="%04d.jpg")


def test_coco_is_read_by_datumaro(tmp_path):
    for folder in ("annotations", "images/default"):
        (tmp_path / folder).mkdir(parents=True)
    path = export("coco", tmp_path, frame_name="frame_000000.png")
    path.rename(tmp_path / "annotations/instances_default.json")
    items = through_datumaro(tmp_path, "coco_instances")
    assert {number for _, _, number in items["frame_000002"]} == {300, 5}


def test_mot_has_whole_tracks_with_their_hidden_frames_and_counts_from_one(tmp_path):
    path = export("mot", tmp_path)
    assert path.read_text().splitlines()[::3] == [
        "1,300,4,3,17,13,1,-1,-1,-1",
        "1,5,9,8,3,2,1,-1,-1,-1",
    ]
    rows = motmetrics.io.loadtxt(path)[["X", "Y", "Width", "Height"]]
    assert {key: tuple(row) for key, row in rows.iterrows()} == {
        (frame, number): BOXES[number] for frame in (1, 2, 3) for number in (300, 5)
    }


def test_the_zip_for_cvat_is_read_by_datumaro(tmp_path):
    with zipfile.ZipFile(export("mot-cvat", tmp_path)) as archive:
        archive.extractall(tmp_path / "unzipped")
    both = [["moving", list(BOXES[number]), number] for number in (300, 5)]
    assert through_datumaro(tmp_path / "unzipped", "mot_seq") == dict.fromkeys("123", both)


def test_label_images_hold_the_ids_in_as_many_bits_as_they_need(tmp_path):
    labels = LABELS * (LABELS < [[[999]], [[999]], [[99]]])
    found = images(export("labels", tmp_path, labels))
    assert np.array_equal(found, labels)
    assert [image.mode for image in found] == ["I;16", "P", "P"]


def test_davis_images_number_the_tracks_without_gaps(tmp_path):
    found = images(export("davis", tmp_path))
    assert np.array_equal(found, TRACKS)
    assert found[0].getpalette()[:12] == [0, 0, 0, 128, 0, 0, 0, 128, 0, 128, 128, 0]


def test_mots_images_are_read_by_datumaro(tmp_path):
    folder = export("mots", tmp_path)
    assert np.array_equal(images(folder), (1000 + TRACKS) * (TRACKS > 0))
    items = through_datumaro(tmp_path, "mots")
    assert [(name, number) for name, _, number in items["000000"]] == [("moving", 1), ("moving", 2)]


def test_exports_keep_the_videos_frame_numbers_after_a_late_start(cli, clip):
    flags = "--export", "mot,coco,davis,mots,labels", "--frame-name", "f001.jpg"
    assert cli("video", clip, "--start", 0.2, "--confirm-after", 0, *flags).code == 0
    assert cli("recount", "out/clip", *flags).code == 0
    for folder in (Path("out/clip"), Path("out/clip/recount")):
        assert np.loadtxt(folder / "tracks.txt", delimiter=",")[:, 0].max() == 12
        coco = COCO(folder / "coco.json")
        assert (sorted(coco.imgs), coco.imgs[5]["file_name"]) == (list(range(5, 12)), "f006.jpg")
        assert coco.getAnnIds(imgIds=11)
        for name in ("davis", "instances", "labels"):
            assert sorted(int(one.stem) for one in folder.glob(f"{name}/*.png")) == [*range(5, 12)]


@pytest.mark.parametrize(("kind", "label"), [("mots", 1000), ("davis", 65536)])
def test_label_numbers_do_not_wrap_round(tmp_path, kind, label):
    frame = next(frames(LABELS))
    with SINKS[kind](Destination(Output(tmp_path), VideoOptions(), 0, [])) as sink:
        sink.start(frame)
        sink.write(frame.result, {300: label - 1})
        with pytest.raises(OutputError, match=f"only {label - 1} objects"):
            sink.write(frame.result, {300: label})
