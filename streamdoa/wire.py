"""Messages as bytes, for a plug-in that carries them between nodes or keeps them in a file.

docs/wire-format.md and docs/recording.md specify the bytes.
"""

from ._runtime.transport.capture import CaptureReader, CaptureWriter, Damage
from ._runtime.transport.endpoints import Endpoint
from ._runtime.transport.publication import Publication
from ._runtime.transport.security import client_options, secure_server
from ._runtime.transport.subscription import subscribe
from ._runtime.transport.wire import HOLD_TOPIC, Decoder, Encoder

__all__ = [
    "HOLD_TOPIC",
    "CaptureReader",
    "CaptureWriter",
    "Damage",
    "Decoder",
    "Encoder",
    "Endpoint",
    "Publication",
    "client_options",
    "secure_server",
    "subscribe",
]
