# Written by scripts/write_keywords.py. Change the options, and run that.
from collections.abc import Iterable
from os import PathLike
from typing import Any, Literal, TypedDict

class SolverKeywords(TypedDict, total=False):
    penalty: float | None
    trace: bool | None

class DecomposeKeywords(SolverKeywords, total=False):
    method: Literal["masked", "paper"]
    sparsity: float | None
    smoothness: float | None
    iterations: int | None
    background_keep: int | None
    foreground_keep: int | None
    start: Literal["zeros", "half", "gaussian", "uniform", "error"] | None
    binarise: Literal["end", "step"] | None
    seed: int

class TrackKeywords(TypedDict, total=False):
    confirm_after: float | str
    patience: float | str

class PaperKeywords(SolverKeywords, total=False):
    lambda1: float | None
    lambda2: float | None
    lambda3: float | None
    flow_unit: float | None

class MotionKeywords(PaperKeywords, TrackKeywords, total=False):
    preset: Literal["fast", "default", "best"]
    sensitivity: float
    min_area: int
    include: str | int | Iterable[Any]
    ignore: str | int | Iterable[Any]
    working_size: str | int | Iterable[Any] | None
    flow: Literal["farneback", "dis"] | None
    window: int | None
    method: Literal["masked", "paper", "least-squares"]
    camera_model: Literal["homography", "affine"]
    object_model: Literal["free", "single"]

class RegionKeywords(TypedDict, total=False):
    include_mask: str | PathLike[str] | None
    ignore_mask: str | PathLike[str] | None

class SourceKeywords(TypedDict, total=False):
    duration: float | str | None
    timeout: float
    loop: bool
    camera_size: str | int | Iterable[Any] | None
    camera_rate: float | None
    wait_for_source: bool
    verify_tls: bool
    ca_file: str | PathLike[str] | None
    fingerprint: str | None
    skip_idle: bool
    threads: int | None

class LiveKeywords(SourceKeywords, RegionKeywords, MotionKeywords, total=False): ...

class RenderKeywords(TypedDict, total=False):
    style: str | Iterable[str]
    format: Literal["mp4", "mov", "webm", "png"] | None
    colour: str
    opacity: float
    blur: float
    feather: float
    background: str | PathLike[str] | None
    frame_rate: float | None
    hide: Literal["blur", "pixelate", "solid"]
    hide_colour: str
    hide_region: str | int | Iterable[Any]
    margin: float
    only: int | str | Iterable[int | str]
    without: int | str | Iterable[int | str]

class FootageKeywords(TypedDict, total=False):
    frame_rate: float | None
    video_track: int | None

class EventKeywords(TypedDict, total=False):
    min_event: float | str
    event_gap: float | str
    event_padding: float | str

class ReviewKeywords(TypedDict, total=False):
    clock: str | None
    layout: str | int | Iterable[Any]
    time_zone: str | None
    clips: bool
    highlights: bool

class ScanKeywords(
    ReviewKeywords, EventKeywords, RegionKeywords, FootageKeywords, MotionKeywords, total=False
): ...

class SignalKeywords(DecomposeKeywords, total=False):
    block: int
    background_basis: Literal["dct", "hadamard", "sinusoid", "polynomial"]
    background_terms: int
    foreground_basis: Literal["dct", "hadamard", "sinusoid", "polynomial"]
    foreground_terms: int

class TextKeywords(DecomposeKeywords, total=False):
    kind: Literal["auto", "overlay", "scan"]
    block: int
    background_basis: Literal["dct", "hadamard", "sinusoid", "polynomial"]
    background_terms: int
    foreground_basis: Literal["dct", "hadamard", "sinusoid", "polynomial"]
    foreground_terms: int

class CountKeywords(TypedDict, total=False):
    line: str | int | Iterable[Any]
    zone: str | int | Iterable[Any]

class GroundKeywords(TypedDict, total=False):
    ground: str | int | Iterable[Any] | None
    scale: float | None

class ExportKeywords(TypedDict, total=False):
    export: str | Iterable[str]
    frame_name: str | None

class AnalysisKeywords(
    ExportKeywords, GroundKeywords, CountKeywords, EventKeywords, TrackKeywords, total=False
): ...

class SpanKeywords(FootageKeywords, total=False):
    start: float | str | None
    end: float | str | None

class ResultKeywords(ExportKeywords, total=False):
    overlay: bool
    mask_format: Literal["png", "ffv1"]
    soft_masks: bool
    clips: bool

class RefineKeywords(TypedDict, total=False):
    refine: bool
    refine_model: str | PathLike[str]
    refine_device: Literal["cpu", "cuda", "mps", "xpu"] | None
    keep_point: str | int | Iterable[Any]
    drop_point: str | int | Iterable[Any]

class VideoKeywords(
    RefineKeywords,
    ResultKeywords,
    RegionKeywords,
    SpanKeywords,
    MotionKeywords,
    AnalysisKeywords,
    total=False,
): ...

class RecountKeywords(AnalysisKeywords, total=False):
    min_area: int
    clips: bool

class FlowKeywords(TypedDict, total=False):
    confirm_after: float | str
    patience: float | str
    penalty: float | None
    trace: bool | None
    lambda1: float | None
    lambda2: float | None
    lambda3: float | None
    flow_unit: float | None
    preset: Literal["fast", "default", "best"]
    sensitivity: float
    min_area: int
    include: str | int | Iterable[Any]
    ignore: str | int | Iterable[Any]
    working_size: str | int | Iterable[Any] | None
    window: int | None
    method: Literal["masked", "paper", "least-squares"]
    camera_model: Literal["homography", "affine"]
    object_model: Literal["free", "single"]
