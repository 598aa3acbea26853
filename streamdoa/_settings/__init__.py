"""Every setting, once. Flags, pipeline keys, keywords and the reference page come from here."""

from .estimation import EstimatorSettings
from .inputs import InputSettings
from .model import Model
from .network import NetworkSettings
from .outputs import OutputSettings
from .separation import SeparationSettings
from .tracking import TrackingSettings

GROUPS: dict[str, type[Model]] = {
    "Input": InputSettings,
    "Estimator": EstimatorSettings,
    "Windows and tracks": TrackingSettings,
    "Voices": SeparationSettings,
    "Output": OutputSettings,
    "Network": NetworkSettings,
}


class Settings(
    InputSettings,
    EstimatorSettings,
    TrackingSettings,
    SeparationSettings,
    OutputSettings,
    NetworkSettings,
):
    """All of a node's settings."""
