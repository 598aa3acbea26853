"""A private PulseAudio server, whose null sink the real PortAudio sees as the input `vmic`."""

import ctypes.util
import glob
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from tests.commands import wait_until
from tests.environment import require

# Any other map reorders or silences channels on their way through ALSA.
POSITIONS = "front-left front-right rear-left rear-right front-center lfe side-left side-right"

# `six` has a fixed number of channels, as hardware has, but delivers no audio.
# PortAudio aborts without `pad`.
ALSA = """
pcm.vmic { type pulse; device "v.monitor" }
pcm.twin-left { type pulse; device "v.monitor" }
pcm.twin-right { type pulse; device "v.monitor" }
pcm.six {
    type multi
    slaves.a { pcm { type mmap_emul; slave.pcm vmic }; channels 6 }
    bindings [
        { slave a; channel 0 } { slave a; channel 1 } { slave a; channel 2 }
        { slave a; channel 3 } { slave a; channel 4 } { slave a; channel 5 }
    ]
}
pcm.pad { type hw; card 31 }
"""


class VirtualMicrophone:
    """Processes see it, and no other sound device, if they get `environment`."""

    def __init__(self, channels, rate):
        require(
            shutil.which("pulseaudio")
            and shutil.which("paplay")
            and ctypes.util.find_library("portaudio")
            and glob.glob("/usr/lib*/**/alsa-lib/libasound_module_pcm_pulse.so"),
            "pulseaudio, libportaudio2 and libasound2-plugins",
        )
        self.channels, self.rate = channels, rate
        self._map = ",".join(POSITIONS.split()[:channels])
        self._sink = (
            f"module-null-sink sink_name=v format=s16le rate={rate} "
            f"channels={channels} channel_map={self._map} norewinds=1"
        )
        # Not pytest's folder, whose path can be too long for a socket.
        self._folder = Path(tempfile.mkdtemp(prefix="vmic"))
        (self._folder / "asound.conf").write_text(ALSA)
        self.environment = {
            "XDG_CONFIG_HOME": str(self._folder),
            "XDG_RUNTIME_DIR": str(self._folder),
            "PULSE_SERVER": f"unix:{self._folder}/s",
            "PULSE_COOKIE": str(self._folder / "cookie"),
            "ALSA_CONFIG_PATH": str(self._folder / "asound.conf"),
            "DBUS_SESSION_BUS_ADDRESS": f"unix:path={self._folder}/none",
            "JACK_DEFAULT_SERVER": "none",
        }
        self._server = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.kill()
        shutil.rmtree(self._folder)

    def start(self):
        (self._folder / "s").unlink(missing_ok=True)
        self._server = subprocess.Popen(
            [
                *("pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no"),
                "--disable-shm=yes",
                *("-L", self._sink),
                "-L",
                f"module-native-protocol-unix socket={self._folder}/s auth-anonymous=1",
            ],
            env=os.environ | self.environment | {"HOME": str(self._folder)},
            stderr=subprocess.DEVNULL,
        )
        wait_until(lambda: b"v.monitor" in self._run("pactl", "list", "short", "sources").stdout)

    def kill(self):
        self._server.kill()
        self._server.wait()

    def freeze(self):
        self._server.send_signal(signal.SIGSTOP)

    def thaw(self):
        self._server.send_signal(signal.SIGCONT)

    def unplug(self):
        """Take the device away from the running server."""
        self._run("pactl", "unload-module", "module-null-sink", check=True)

    def plug(self):
        self._run("pactl", "load-module", *self._sink.split(), check=True)

    def play(self, pcm):
        """Play int16 (frames, channels) to its end.

        The server gets 4 s of it in advance, so a busy machine cannot make the player run dry.
        """
        done = self._run(
            *("paplay", "--raw", "-d", "v", "--format=s16le", "--latency-msec=4000"),
            f"--rate={self.rate}",
            f"--channels={self.channels}",
            f"--channel-map={self._map}",
            input=pcm.tobytes(),
        )
        assert done.returncode == 0, done.stderr

    def _run(self, *command, **options):
        return subprocess.run(
            command, env=os.environ | self.environment, capture_output=True, timeout=90, **options
        )
