"""The tracks' boxes as MOTChallenge text: in the benchmark's form, and in CVAT's."""

import csv
import io
import zipfile
from typing import IO

from motionseg.analysis.step import OutputFrame, Step
from motionseg.results import file_names
from motionseg.results.sinks.sink import Sink


class MotExport(Sink):
    """The form of a tracker's results. It counts frames and pixels from 1."""

    name = "tracks.txt"
    first_pixel = 1
    ending: tuple[int, ...] = (1, -1, -1, -1)

    def start(self, first: OutputFrame) -> None:
        self._rows = csv.writer(self._open(), lineterminator="\n")

    def feed(self, step: Step) -> None:
        for path in step.paths:
            frames = self.destination.first_frame + path["frame"] + 1
            corner = (path[name] + self.first_pixel for name in ("left_px", "top_px"))
            box = *corner, path["width_px"], path["height_px"]
            rows = zip(frames, path["id"], *box, strict=True)
            self._rows.writerows((*row, *self.ending) for row in rows if min(row[-2:]) > 0)

    def _open(self) -> IO[str]:
        return self.open_file()


class CvatExport(MotExport):
    """The form of the ground truth, zipped. CVAT needs a class, and counts pixels from 0."""

    name = "tracks-cvat.zip"
    is_one_stream = writes_each_frame = True
    first_pixel, ending = 0, (1, 1, 1)  # not ignored, the first class, wholly visible

    def _open(self) -> IO[str]:
        file = self.enter_context(self.output.open(self.part, "wb"))
        archive = self.enter_context(zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED))
        archive.writestr("gt/labels.txt", f"{file_names.CLASS}\n")
        rows = archive.open("gt/gt.txt", "w", force_zip64=True)
        return self.enter_context(io.TextIOWrapper(rows, "ascii", newline=""))
