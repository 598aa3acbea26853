"""The paper's four losses: their weights u(t) and consistency factors b.

They give M-estimators of scatter: Gauss, Huber (1964), multivariate t, and Tyler (1987).
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from .._settings.estimation import EstimatorSettings
from .._types import Floats

GAUSS, HUBER, MVT, TYLER = range(4)


def weight(distance: Any, height: Any, offset: Any, knee: Any) -> Any:
    """u(t) for a squared Mahalanobis distance t above 0, from any loss's `Loss.terms`."""
    return height / (offset + np.maximum(distance, knee))


@dataclass(frozen=True)
class Loss:
    """A loss for snapshots of `sensors` values.

    Attributes:
        kind: GAUSS, HUBER, MVT or TYLER.
        parameter: Huber's threshold c², or the MVT's degrees of freedom ν.
        consistency: b. Tyler's is 1 here, because it is the mean of each window's weights.
    """

    kind: int
    sensors: int
    parameter: float = 0.0
    consistency: float = 1.0

    def terms(self, never: float = 1e250) -> tuple[float, float, float]:
        """The height, offset and knee of u(t). No distance may be above `never`."""
        if self.kind == MVT:
            return self.parameter / 2 + self.sensors, self.parameter / 2, 0.0
        if self.kind == TYLER:
            return float(self.sensors), 0.0, 0.0
        knee = self.parameter if self.kind == HUBER else never
        return knee, 0.0, knee

    def weights(self, distance: Floats) -> Floats:
        """u(t) / b for squared Mahalanobis distances t above 0, shaped (..., snapshots)."""
        plain = weight(distance, *self.terms())
        mean = plain.mean(axis=-1, keepdims=True) if self.kind == TYLER else self.consistency
        return np.asarray(plain / mean)


@lru_cache(maxsize=64)
def _huber(sensors: int, quantile: float) -> Loss:
    threshold = float(special.gammaincinv(sensors, quantile))
    below = float(special.gammainc(sensors + 1, threshold))
    return Loss(HUBER, sensors, threshold, below + threshold * (1 - quantile) / sensors)


@lru_cache(maxsize=64)
def _mvt(sensors: int, dof: float) -> Loss:
    # b = E[t u(t)] / N for t ~ Gamma(N), which is E[u(t)] for t ~ Gamma(N + 1).
    distance = special.gammaincinv(sensors + 1, (np.arange(4000) + 0.5) / 4000)
    return Loss(MVT, sensors, dof, float(Loss(MVT, sensors, dof).weights(distance).mean()))


def loss_for(settings: EstimatorSettings, sensors: int) -> Loss:
    """The loss that `settings` ask for."""
    if settings.loss == "huber":
        return _huber(sensors, settings.huber_quantile)
    if settings.loss == "mvt":
        return _mvt(sensors, settings.mvt_dof)
    return Loss(GAUSS if settings.loss == "gauss" else TYLER, sensors)
