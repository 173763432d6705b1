"""masks/: a 1-bit PNG for each frame."""

from __future__ import annotations

from motionseg.media.mask_images import encode_mask
from motionseg.results import file_names
from motionseg.results.run_file import whole_file
from motionseg.results.sinks.sink import OutputFrame, Sink


class MaskPngs(Sink):
    """A live run renames each file into place, so that a kill leaves none half written."""

    name, writes_each_frame = file_names.MASKS, True

    def start(self, first: OutputFrame) -> None:
        self.path.mkdir(exist_ok=True)

    def add(self, frame: OutputFrame) -> None:
        path = self.path / file_names.mask_name(frame.result.index)
        if self.destination.is_live:
            with whole_file(path, "wb") as file:
                file.write(encode_mask(frame.result.mask))
        else:
            path.write_bytes(encode_mask(frame.result.mask))
