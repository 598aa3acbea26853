"""Which settings each kind of node takes, as flags and in a pipeline file."""

from .estimation import EstimatorSettings
from .inputs import InputSettings
from .network import NetworkSettings
from .outputs import OutputSettings
from .tracking import TrackingSettings

_READING = ["realtime", "start_s", "duration_s", "max_delay_s", "name", "key", "server_key"]

NODE_SETTINGS = {
    "track": [
        *InputSettings.model_fields,
        *EstimatorSettings.model_fields,
        *TrackingSettings.model_fields,
        *OutputSettings.model_fields,
        *NetworkSettings.model_fields,
    ],
    "publish": [
        *InputSettings.model_fields,
        "overwrite",
        "quiet",
        "max_file_delay_s",
        *NetworkSettings.model_fields,
    ],
    "log": [*_READING, *OutputSettings.model_fields, "insecure"],
    "view": [*_READING, "quiet", "web_address", "insecure"],
}
