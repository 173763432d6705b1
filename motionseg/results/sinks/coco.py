"""coco.json: a COCO data set with an image for each frame and a run-length mask for each object."""

import importlib.util
import json
from collections.abc import Collection

import numpy as np

from motionseg.analysis.step import OutputFrame
from motionseg.errors import OptionError
from motionseg.motion.frames import Size
from motionseg.options.video import NUMBERED_NAME
from motionseg.results.sinks.sink import Sink


def check_exports(kinds: Collection[str]) -> None:
    """Refuse, before any work, an export whose library is missing."""
    if "coco" in kinds and importlib.util.find_spec("pycocotools") is None:
        raise OptionError("export: coco needs pycocotools: pip install 'motionseg[coco]'")


class CocoExport(Sink):
    """Unfinished JSON cannot be read, so even a live run names the file only at its end."""

    name = "coco.json"
    is_one_stream = writes_each_frame = True

    def start(self, first: OutputFrame) -> None:
        self._frames = self._annotations = 0
        self._sizes: dict[int, Size] = {0: first.result.size}  # by the first frame of each new size
        self._file = self.enter_context(self.output.open(self.part))
        self._file.write('{"info": {"description": "Moving objects found by motionseg"},\n')
        self._file.write('"categories": [{"id": 1, "name": "moving"}],\n"annotations": [')

    def add(self, frame: OutputFrame) -> None:
        from pycocotools.mask import encode

        if frame.result.size != next(reversed(self._sizes.values())):
            self._sizes[self._frames] = frame.result.size
        self._frames += 1
        for found in frame.result.objects:
            left, top, width, height = found.box
            box = np.s_[top : top + height, left : left + width]
            own = np.zeros(frame.result.size, np.uint8).T
            own[box] = frame.result.labels[box] == found.id
            runs = encode(own)
            self._annotations += 1
            annotation = {
                "id": self._annotations,
                "image_id": self.destination.first_frame + frame.result.index,
                "category_id": 1,
                "track_id": int(found.id),
                "bbox": [int(number) for number in found.box],
                "area": int(found.area),
                "iscrowd": 0,
                "score": round(found.confidence, 3),
                "attributes": {"track_id": int(found.id), "confirmed": found.confirmed},
                "segmentation": {"size": runs["size"], "counts": runs["counts"].decode()},
            }
            self._file.write(("\n" if self._annotations == 1 else ",\n") + json.dumps(annotation))

    def finish(self) -> None:
        self._file.write('],\n"images": [')
        size = self._sizes[0]
        first = NUMBERED_NAME.fullmatch(self.destination.options.frame_name or "00000.png")
        assert first is not None
        for index in range(self._frames):
            size = self._sizes.get(index, size)
            number = self.destination.first_frame + index
            name = f"{first[1]}{int(first[2]) + number:0{len(first[2])}d}{first[3]}"
            image = {"id": number, "file_name": name, "width": size[0], "height": size[1]}
            self._file.write((",\n" if index else "\n") + json.dumps(image))
        self._file.write("]}\n")
