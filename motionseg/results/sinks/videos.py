"""The videos that have a picture for each frame: the masks, the soft masks and the overlay."""

from motionseg.analysis.step import OutputFrame
from motionseg.media.encode.video_writer import FFV1, FFV1_16, QUICK_H264
from motionseg.motion.frames import Fields, FrameResult, Size
from motionseg.render.drawing import highlight, highlight_planes, mask_picture
from motionseg.results import file_names
from motionseg.results.sinks.sink import Sink

_LONGEST_OUTAGE = 60.0  # seconds that a live video shows a frozen picture; then a new file starts


class VideoSink(Sink):
    """Opens `writer`. A subclass gives it a picture in `add`."""

    encoding = FFV1
    is_one_stream = writes_each_frame = True

    def start(self, first: OutputFrame) -> None:
        video = self.destination.video(self.part, self.picture_size(first), self.encoding)
        self.writer = self.enter_context(video)

    def picture_size(self, frame: OutputFrame) -> Size:
        return frame.result.size

    def needs_new_file(self, previous: OutputFrame, frame: OutputFrame) -> bool:
        sizes = {(one.result.size, self.picture_size(one)) for one in (previous, frame)}
        return len(sizes) > 1 or frame.time - previous.time > _LONGEST_OUTAGE


class MaskVideo(VideoSink):
    name = file_names.MASK_VIDEO

    def add(self, frame: OutputFrame) -> None:
        self.writer.write(mask_picture(frame.result.mask), frame.time)


class ObjectVideo(VideoSink):
    """Which object each part of the mask belongs to, at the working size."""

    name, encoding = file_names.OBJECTS, FFV1_16

    def picture_size(self, frame: OutputFrame) -> Size:
        return frame.result.owners.shape[1], frame.result.owners.shape[0]

    def add(self, frame: OutputFrame) -> None:
        self.writer.write(frame.result.owners, frame.time)


class SoftMaskVideo(VideoSink):
    """The soft masks at the working size, in 256 levels."""

    name = file_names.SOFT_MASKS

    def picture_size(self, frame: OutputFrame) -> Size:
        return _fields(frame).crop.whole

    def add(self, frame: OutputFrame) -> None:
        self.writer.write(_fields(frame).levels(), frame.time)


class OverlayVideo(VideoSink):
    name, encoding = "overlay.mp4", QUICK_H264

    def add(self, frame: OutputFrame) -> None:
        picture, clip = frame.picture, self.destination.clip
        if clip and picture.planes:
            planes = picture.planes()
            highlight_planes(planes, frame.result.mask, clip.matrix)
            self.writer.write_planes(planes, frame.time)
        else:
            marked = highlight(picture.rgb(frame.result.size), frame.result.mask)
            self.writer.write(marked, frame.time)


def _fields(frame: OutputFrame) -> Fields:
    assert isinstance(frame.result, FrameResult)
    return frame.result.fields
