from .analysis.boundaries import Crossing
from .errors import InputError, MotionsegError, OptionError, OutputError
from .jobs.plot import plot_results
from .jobs.recount import recount
from .jobs.render import RenderSummary, render_masks
from .jobs.segment_video import segment_video, video_masks
from .jobs.video import VideoSummary, process_video
from .live.stream import LiveFrame, LiveStatus, LiveStream
from .motion.frames import Frame, FrameResult, MovingObject, StoredFrame
from .motion.geometry.homography import homography_system
from .motion.model.flow_only import FlowDecomposition, decompose_flow
from .motion.segmenter import Segmenter
from .motion.subtractor import BackgroundSubtractor
from .options.live import LiveOptions
from .options.motion import MotionOptions
from .options.render import RenderOptions
from .options.scan import ScanOptions
from .options.subspaces import DecomposeOptions, SignalOptions, TextOptions
from .options.video import VideoOptions
from .pipeline import CrossingCounter
from .render.results import draw
from .results.stored_frames import read_result
from .scan.job import ScanSummary, scan_videos
from .scan.reports import ScanEvent
from .signals.separate import SignalResult, separate_signal
from .solver.admm import MaskStep
from .solver.bases import dct_basis, hadamard_basis, learn_basis, polynomial_basis, sinusoid_basis
from .solver.decompose import decompose
from .solver.model import Decomposition
from .text.separate import TextResult, separate_text

__version__: str
__all__ = [
    "BackgroundSubtractor",
    "Crossing",
    "CrossingCounter",
    "DecomposeOptions",
    "Decomposition",
    "FlowDecomposition",
    "Frame",
    "FrameResult",
    "InputError",
    "LiveFrame",
    "LiveOptions",
    "LiveStatus",
    "LiveStream",
    "MaskStep",
    "MotionOptions",
    "MotionsegError",
    "MovingObject",
    "OptionError",
    "OutputError",
    "RenderOptions",
    "RenderSummary",
    "ScanEvent",
    "ScanOptions",
    "ScanSummary",
    "Segmenter",
    "SignalOptions",
    "SignalResult",
    "StoredFrame",
    "TextOptions",
    "TextResult",
    "VideoOptions",
    "VideoSummary",
    "dct_basis",
    "decompose",
    "decompose_flow",
    "draw",
    "hadamard_basis",
    "homography_system",
    "learn_basis",
    "plot_results",
    "polynomial_basis",
    "process_video",
    "read_result",
    "recount",
    "render_masks",
    "scan_videos",
    "segment_video",
    "separate_signal",
    "separate_text",
    "sinusoid_basis",
    "video_masks",
]
