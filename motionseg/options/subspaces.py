"""How an array is split between two subspaces, and how text and signals choose theirs."""

from motionseg.errors import OptionError
from motionseg.options.base import Number, OneOf, Options, option
from motionseg.options.solver import SolverOptions

STARTS = ("zeros", "half", "gaussian", "uniform", "error")

_BASIS = OneOf("dct", "hadamard", "sinusoid", "polynomial")
_COUNT = Number(1, whole=True)
_TERMS = Number(1, 256, whole=True)
_WEIGHT = Number(0, 1e12)


class DecomposeOptions(SolverOptions, title="solving"):
    """How the masked model is solved. A field left at None takes the method's value."""

    method: str = option(
        "masked",
        OneOf("masked", "paper"),
        "masked is the full model; paper is the published algorithm, there for comparison",
    )
    sparsity: float | None = option(
        None, _WEIGHT, "the penalty on each foreground sample: higher marks fewer"
    )
    smoothness: float | None = option(
        None, _WEIGHT, "the penalty on each step in the mask: higher gives fewer, larger parts"
    )
    iterations: int | None = option(None, _COUNT, "the most rounds of fitting and masking")
    background_keep: int | None = option(
        None, _COUNT, "keep only this many of the background's largest coefficients (default: all)"
    )
    foreground_keep: int | None = option(
        None, _COUNT, "keep only this many of the foreground's largest coefficients (default: all)"
    )
    start: str | None = option(
        None, OneOf(*STARTS), "the first mask of the method 'paper' (default: error)"
    )
    binarise: str | None = option(
        None,
        OneOf("end", "step"),
        "when the method 'paper' rounds its mask to 0 or 1: at the end (default) or at each step",
    )
    seed: int = option(0, Number(0, 2**32, whole=True), "seeds the random starts")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("start", "binarise"):
            if self.method != "paper" and getattr(self, name) is not None:
                raise OptionError(f"{name}: needs the method 'paper'")


class SignalOptions(DecomposeOptions, title="separating"):
    """How a 1D signal is cut into blocks, and the two kinds of waveform in each."""

    block: int = option(256, Number(8, 65536, whole=True), "the samples in one block", "SAMPLES")
    background_basis: str = option("sinusoid", _BASIS, "the waveform where the mask is 0")
    background_terms: int = option(10, _TERMS, "the background's count of basis functions")
    foreground_basis: str = option("hadamard", _BASIS, "the waveform where the mask is 1")
    foreground_terms: int = option(10, _TERMS, "the foreground's count of basis functions")

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_terms(self, self.block)


class TextOptions(DecomposeOptions, title="finding text"):
    """How an image is cut into blocks, and how the picture and the ink may vary within one."""

    kind: str = option(
        "auto",
        OneOf("auto", "overlay", "scan"),
        "overlay is text drawn on a picture or a screen; scan is ink on paper",
    )
    block: int = option(64, Number(8, 256, whole=True), "the side of one block", "PIXELS")
    background_basis: str = option("dct", _BASIS, "how the picture varies within a block")
    background_terms: int = option(40, _TERMS, "the picture's count of basis functions")
    foreground_basis: str = option("hadamard", _BASIS, "how the ink varies within a block")
    foreground_terms: int = option(8, _TERMS, "the ink's count of basis functions")

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_terms(self, self.block**2)
        if self.method == "paper" and self.kind != "auto":
            raise OptionError("kind: needs the method 'masked'")


class TableOptions(Options, title="reading"):
    """How a signal is read from a file. Both are needed only where the file is ambiguous."""

    column: str | None = option(
        None, str, "the column that holds the signal: its name, or its number from 1", "COLUMN"
    )
    decimal: str | None = option(
        None, OneOf("point", "comma"), "the decimal mark (default: worked out from the file)"
    )


class SignalFileOptions(SignalOptions, TableOptions):
    """All that decides the result of `motionseg signal`."""


def _check_terms(options: SignalOptions | TextOptions, samples: int) -> None:
    terms = options.background_terms + options.foreground_terms
    if terms >= samples:
        raise OptionError(f"block: {samples} samples are too few for {terms} basis functions")
