"""Settings of the estimator."""

from typing import Literal

from pydantic import Field, field_validator

from .._limits import MAX_SOURCES
from .model import Model, Range


class EstimatorSettings(Model):
    num_sources: int | None = Field(
        None,
        ge=1,
        le=MAX_SOURCES,
        description="The number of sources; for audio, the most at once. Default: count them.",
    )
    false_alarm_rate: float | None = Field(
        None,
        ge=1e-12,
        le=0.1,
        description="The share of windows of snapshots in which noise may be counted as a source. "
        "Default: 0.002 for the fast solver at one frequency, else 0.001.",
    )
    loss: Literal["gauss", "huber", "mvt", "tyler"] = Field(
        "mvt", description="How snapshots are weighted. All but gauss resist outliers."
    )
    solver: Literal["fast", "sbl", "paper"] = Field(
        "fast",
        description="fast works off the grid. sbl is the same on snapshots, and on audio fits the "
        "paper's model to each bin. paper is the published algorithm.",
    )
    noise: Literal["white", "diffuse"] | None = Field(
        None, description="The noise model. Default: diffuse for audio, white for snapshots."
    )
    azimuth_range_deg: Range | None = Field(
        None, description="Search only these azimuths, counter-clockwise from one to the other."
    )
    elevation_range_deg: Range | None = Field(
        None, description="Search only these elevations. -90:0 turns a flat array face down."
    )
    exclude_deg: tuple[Range, ...] = Field(
        (), description="Report nothing from this sector of azimuth. It may repeat."
    )
    huber_quantile: float = Field(
        0.9, gt=0, lt=1, description="The share of Gaussian snapshots that huber weights fully."
    )
    mvt_dof: float = Field(
        2.1, gt=0, le=1e6, description="Degrees of freedom of the mvt loss. Fewer is more robust."
    )
    max_iterations: int = Field(
        1200, ge=1, le=1_000_000, description="The most iterations for one window."
    )
    grid_step_deg: float | None = Field(
        None,
        gt=0,
        le=45,
        description="The paper solver's grid step. Default: 0.01 on a line, else 1; coarser past "
        "8 frequencies.",
    )
    step_size: float = Field(1.0, gt=0, le=1, description="The paper solver's step size, μ.")
    prune_below: float = Field(
        1e-3, gt=0, lt=1, description="The paper solver prunes below this share of the top power."
    )
    stable_iterations: int = Field(
        10, ge=1, le=10_000, description="The paper solver stops when its peaks rest this long."
    )

    @field_validator("elevation_range_deg")
    @classmethod
    def _rises(cls, limits: tuple[float, float] | None) -> tuple[float, float] | None:
        if limits is not None and not -90 <= limits[0] <= limits[1] <= 90:
            raise ValueError("give two elevations from -90 to 90, the lower first.")
        return limits
