"""Writes each voice to WAV files in a folder, with an index."""

import json
import re
from dataclasses import replace
from itertools import count
from pathlib import Path

from streamdoa import AudioBlock, Message, OutputError, Request, Sink, TrackFrame, Voice
from streamdoa.plugins import voices_in

from ._output_file import OutputFile
from ._wav import WavFile

_INDEX = "index.jsonl"
_OWN_FILE = re.compile(r"(track|beam)\d+-\d{6,}\.wav")


class VoiceFolder(Sink):
    """A file is one unbroken stretch of a voice. It is open only while that voice goes on."""

    needs_voices = True

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        if not (name := request.target.partition(":")[2]):
            raise OutputError("voices: needs a folder. Give voices:FOLDER.")
        self._folder = Path(name).expanduser()
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OutputError(
                f"Cannot make the folder {self._folder}: {error.strerror}. Give another."
            ) from None
        self._index = self._file(_INDEX)
        self._open: dict[int, tuple[OutputFile, WavFile]] = {}
        self._numbers = count(1)
        self._run: tuple[str, str] | None = None

    def write(self, message: Message) -> None:
        if not isinstance(message, TrackFrame):
            return
        voices = voices_in(message)
        if self._run is None:
            self._start()
        if (message.stream.id, message.run) != self._run:
            self._close_files(keep=set())
            self._run = message.stream.id, message.run
        for voice in voices:
            self._append(voice, message)
        if voices or not message.tracks:
            self._close_files(keep={voice.id for voice in voices})

    def close(self) -> None:
        try:
            self._close_files(keep=set())
        finally:
            self._index.close()

    def _file(self, name: str) -> OutputFile:
        return OutputFile(replace(self.request, target=str(self._folder / name)))

    def _start(self) -> None:
        """The voices of an earlier run go with its index, so that none passes for a new one."""
        if self.request.settings.overwrite:
            for path in self._folder.iterdir():
                if _OWN_FILE.fullmatch(path.name):
                    path.unlink()
        self._index.write(b"")

    def _append(self, voice: Voice, frame: TrackFrame) -> None:
        utc = frame.utc and frame.utc - (frame.end_sample - voice.end_sample) / voice.rate_hz
        block = AudioBlock(frame.stream, voice.first_sample, voice.samples[:, None], utc=utc)
        if voice.id in self._open:
            if (wav := self._open[voice.id][1]).end_sample == voice.first_sample:
                wav.append(block)
                return
            self._close_files(keep=self._open.keys() - {voice.id})
        name = f"{'beam' if voice.id < 0 else 'track'}{abs(voice.id)}-{next(self._numbers):06}.wav"
        output = self._file(name)
        self._open[voice.id] = output, (wav := WavFile(output, block))
        wav.append(block)
        # The file comes first, so that the index never names one that cannot be read.
        entry = {"id": voice.id, "file": name, "start_s": voice.start_s}
        entry |= {"stream": frame.stream.id, "run": frame.run}
        self._index.write_whole(json.dumps(entry).encode() + b"\n")

    def _close_files(self, keep: set[int]) -> None:
        for voice_id in self._open.keys() - keep:
            output, wav = self._open.pop(voice_id)
            try:
                wav.flush()
            finally:
                output.close()
