"""The result of one window."""

from dataclasses import dataclass

from .._types import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate:
    """The sources in one window, in order of azimuth.

    Attributes:
        azimuth_deg: (sources,).
        elevation_deg: (sources,), or None where the geometry cannot tell.
        azimuth_std_deg: (sources,): one standard deviation.
        elevation_std_deg: (sources,), or None.
        power: (sources,): the power at one sensor, γ, averaged over frequencies.
        evidence: (sources,): the gain in log-likelihood that each source brings, over the
            detection threshold. When sources are counted, each has at least 1.
        noise_variance: σ² at one sensor, averaged over frequencies.
        weights: (snapshots,): each snapshot's weight, averaged over frequencies. It is near 1
            for an ordinary snapshot and near 0 for one that was rejected.
        iterations: How many the solver took.
        converged: False if it stopped at `max_iterations`.
    """

    azimuth_deg: Floats
    elevation_deg: Floats | None
    azimuth_std_deg: Floats
    elevation_std_deg: Floats | None
    power: Floats
    evidence: Floats
    noise_variance: float
    weights: Floats
    iterations: int
    converged: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class FramedEstimate(Estimate):
    """That of a window of audio.

    Attributes:
        activity: (sources, frames): each frame's evidence, whose mean is the source's.
        fresh: How many of the frames no earlier window held.
    """

    activity: Floats
    fresh: int
