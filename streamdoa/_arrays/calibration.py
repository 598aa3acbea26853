"""How each sensor's gain and phase differ from those of the array's response."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._errors import GeometryError
from .._settings.model import suggestion
from .._types import Complexes, Floats, Ints

# A stream's description, which travels with every message, has to hold it.
MAX_KNOTS, MAX_GAINS = 64, 8192
_LIMITS = {"gain_db": 120.0, "phase_deg": 1e6, "frequencies_hz": 1e18}


@dataclass(frozen=True, eq=False)
class Calibration:
    """A complex gain for each sensor, which scales all that it delivers, noise included.

    Attributes:
        gain_db: (frequencies, sensors), with one row if there are no `frequencies_hz`.
        phase_deg: Likewise, and unwrapped. A sensor that leads has a positive phase.
        frequencies_hz: Rising. Both are linear between them, and constant beyond them.
    """

    gain_db: Floats
    phase_deg: Floats
    frequencies_hz: Floats | None = None

    def gains(self, frequencies_hz: Floats) -> Complexes:
        """(frequencies, sensors, 1), to multiply steering vectors or divide snapshots by."""
        logs = self.gain_db * (np.log(10) / 20) + 1j * np.radians(self.phase_deg)
        knots = np.zeros(1) if self.frequencies_hz is None else self.frequencies_hz
        between = [np.interp(frequencies_hz, knots, column) for column in logs.T]
        return np.asarray(np.exp(np.stack(between, axis=1))[..., None])

    def subset(self, sensors: Sequence[int] | Ints) -> "Calibration":
        kept = np.asarray(sensors)
        return replace(self, gain_db=self.gain_db[:, kept], phase_deg=self.phase_deg[:, kept])

    def table(self) -> dict[str, list[Any]]:
        """As an array file and a stream's description hold it."""
        if self.frequencies_hz is None:
            return {"gain_db": self.gain_db[0].tolist(), "phase_deg": self.phase_deg[0].tolist()}
        return {key: getattr(self, key).tolist() for key in sorted(_LIMITS)}


def checked_calibration(given: Calibration | Mapping[str, Any], sensors: int) -> Calibration:
    """From a table of `gain_db`, `phase_deg` or both, and perhaps `frequencies_hz`."""
    table = given.table() if isinstance(given, Calibration) else given
    if not isinstance(table, Mapping) or not {"gain_db", "phase_deg"} & set(table):
        raise GeometryError(
            f"calibration is {given!r:.80}. Give a table with gain_db and phase_deg, "
            "as `streamdoa calibrate` writes it."
        )
    for key in table:
        if key not in _LIMITS:
            close = suggestion(str(key)[:80], _LIMITS)
            raise GeometryError(f"Unknown key {key!r:.80} in calibration. {close}")
    knots, shape, wanted = None, [sensors], f"a number for each of the {sensors} sensors"
    if table.get("frequencies_hz") is not None:
        knots = _values(table, "frequencies_hz", None, "a list of rising frequencies")
        most = min(MAX_KNOTS, MAX_GAINS // sensors)
        if not 0 < len(knots) <= most or knots[0] < 0 or (np.diff(knots) <= 0).any():
            raise GeometryError(
                f"The calibration's frequencies_hz must be 1 to {most} rising frequencies."
            )
        shape = [len(knots), sensors]
        wanted = f"a row for each of its {len(knots)} frequencies, with {wanted}"
    gain_db, phase_deg = (
        np.atleast_2d(_values(table, key, shape, wanted) if key in table else np.zeros(shape))
        for key in ("gain_db", "phase_deg")
    )
    return Calibration(gain_db, phase_deg, knots)


def _values(table: Mapping[str, Any], key: str, shape: list[int] | None, wanted: str) -> Floats:
    with suppress(TypeError, ValueError):
        values = np.asarray(table[key])
        fits = values.ndim == 1 if shape is None else list(values.shape) == shape
        if fits and values.dtype.kind in "fiu" and (np.abs(values) <= _LIMITS[key]).all():
            return values.astype(np.float64)
    raise GeometryError(
        f"The calibration's {key} does not fit. Give {wanted}, none past ±{_LIMITS[key]:g}, "
        "or run `streamdoa calibrate` again."
    )
