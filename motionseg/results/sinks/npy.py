"""masks.npy: the masks as one (T, H, W) bool array."""

import os

import numpy as np

from motionseg.analysis.step import OutputFrame
from motionseg.errors import InputError
from motionseg.results.sinks.sink import Sink


class NpyExport(Sink):
    """The header is rewritten after each mask, so the file is valid whenever a run is killed."""

    name = "masks.npy"
    is_one_stream = writes_each_frame = True

    def start(self, first: OutputFrame) -> None:
        self._file, self._count = self.open_file("wb"), 0
        self._size = first.result.size
        self._write_header(first)

    def add(self, frame: OutputFrame) -> None:
        if frame.result.size != self._size:
            raise InputError(f"the size changes at frame {frame.result.index}, which npy refuses")
        self._file.write(np.ascontiguousarray(frame.result.mask).data)
        self._count += 1
        self._write_header(frame)

    def needs_new_file(self, previous: OutputFrame, frame: OutputFrame) -> bool:
        return frame.result.size != previous.result.size

    def _write_header(self, frame: OutputFrame) -> None:
        """numpy pads the header, so its length stays the same as the count grows."""
        shape = (self._count, *frame.result.mask.shape)
        header = {"descr": "|b1", "fortran_order": False, "shape": shape}
        self._file.seek(0)
        np.lib.format.write_array_header_1_0(self._file, header)
        self._file.seek(0, os.SEEK_END)
