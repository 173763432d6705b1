"""The tracks' boxes as MOTChallenge text: in the benchmark's form, and in CVAT's."""

import csv
import io
import zipfile
from typing import IO

from motionseg.analysis.paths import BOX
from motionseg.analysis.step import OutputFrame, Step
from motionseg.motion.frames import StoredFrame
from motionseg.results import file_names
from motionseg.results.sinks.confirmed import ConfirmedSink


class MotExport(ConfirmedSink):
    """The form of a tracker's results. It counts frames and pixels from 1."""

    name = "tracks.txt"
    first_pixel = 1
    ending: tuple[int, ...] = (1, -1, -1, -1)

    def start(self, first: OutputFrame) -> None:
        super().start(first)
        self._rows = csv.writer(self._open(), lineterminator="\n")

    def feed(self, step: Step) -> None:
        if self.destination.is_live:  # its rows cannot wait for a track's end: it may be killed
            return super().feed(step)
        for path in step.paths:
            for frame, number, *box in zip(*(path[n] for n in ("frame", "id", *BOX)), strict=True):
                self._write(frame, number, *box)

    def write(self, frame: StoredFrame, labels: dict[int, int]) -> None:
        for found in (found for found in frame.objects if found.id in labels):
            self._write(frame.index, found.id, *found.box)

    def _write(self, index: int, number: int, left: int, top: int, *sides: int) -> None:
        frame, first = self.destination.first_frame + index + 1, self.first_pixel
        if min(sides) > 0:
            self._rows.writerow((frame, number, left + first, top + first, *sides, *self.ending))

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
