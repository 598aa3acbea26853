"""Sound devices, through PortAudio in a child process.

PortAudio hangs for good when a sound server freezes, can abort on import, and lists the devices
only once. A process can be killed and started again.
"""

from .listing import list_microphones
from .source import open_microphone

__all__ = ["list_microphones", "open_microphone"]
