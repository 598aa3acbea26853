"""Which settings each kind of node takes, as flags and in a pipeline file."""

from . import GROUPS
from .inputs import InputSettings
from .network import NetworkSettings
from .outputs import OutputSettings

_READING = ["realtime", "start_s", "duration_s", "max_delay_s", "max_wait_s"]
_READING += ["name", "key", "server_key"]

NODE_SETTINGS = {
    "track": [name for group in GROUPS.values() for name in group.model_fields],
    "publish": [
        *InputSettings.model_fields,
        "overwrite",
        "resume",
        "quiet",
        "max_file_delay_s",
        *NetworkSettings.model_fields,
    ],
    "log": [*_READING, *OutputSettings.model_fields, "insecure"],
    "view": [*_READING, "quiet", "web_address", "insecure"],
}
