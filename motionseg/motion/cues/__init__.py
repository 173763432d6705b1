"""The cues, in the order in which they weigh a frame. `interface.py` says what a cue is."""

from motionseg.motion.cues import (
    background,
    colour,
    confirmation,
    contrast,
    drift,
    edges,
    memory,
    parallax,
    photometry,
    residual,
    two_motions,
)

CUES = (
    parallax.Parallax,
    residual.ResidualLength,
    photometry.Photometry,
    memory.Memory,
    drift.Drift,
    contrast.Contrast,
    colour.Colour,
    background.Background,
    edges.Edges,
    two_motions.TwoMotions,
    confirmation.Confirmation,
)
