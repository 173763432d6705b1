"""The tracker's settings. scripts/tune_tracker.py searches them, and takes each rule out."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """Lengths are shares of an object's own size. A cost is minus a log-likelihood, roughly."""

    # The filter. A random walk is given over one second.
    turning: float = 0.6  # the walk of the velocity
    wander: float = 0.077  # of the place
    growth: float = 0.21  # and of the width and the height
    entering: float = 0.66  # of the way travelled, by which the size changes at the frame's edge
    edge_noise: float = 0.082
    flow_noise: float = 0.46  # of the speed
    outlier: float = 1.5  # deviations within which a measurement is believed
    memory: float = 2.3  # seconds over which the area and the look are averaged
    # Matching.
    place: float = 0.24  # how far a box strays from its prediction
    roaming: float = 0.58  # and how much further in each second without a clear view
    place_weight: float = 2.7
    area: float = 1.2  # how far the logarithm of the area strays
    look: float = 31.0  # tones by which the look strays
    look_weight: float = 1.9
    flow: float = 0.38  # of the speed, by which flows that agree differ
    least_flow: float = 0.7  # cells a frame
    unconfirmed: float = 3.7  # the cost of taking a body from a confirmed track
    most: float = 8.5  # the cost above which a body is something else
    # Parts and groups.
    gap: float = 0.2  # the widest between the parts of an object
    above: float = 0.43  # of a body's area, below which one above or below it is a part of it
    beside: float = 0.16  # and one beside it
    settled: float = 0.14  # seconds of motion after which a track outlasts a group
    covered: float = 0.38  # of a track's area, that a body must have in its box to be shared
    short: float = 0.85  # of that area, below which a track looks for the rest of itself
    inside: float = 0.46  # of a body, that must lie in a track's box to be a piece of it
    parting: float = 0.5  # seconds for which a track is in pieces before they are two objects
    straying: float = 0.8  # how much sooner that is if the pieces move unlike each other
    outside: float = 0.13  # how far an object's cells stray from its box
    colour: float = 63.0  # tones by which they stray from its look
    visible: float = 0.35  # of its area that it must keep in a group, or it is hidden
