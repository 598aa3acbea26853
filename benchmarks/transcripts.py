"""Word errors and STOI, before and after separation: python -m benchmarks.transcripts [FOLDER ...].

The folders are those of `benchmarks.voices`. The reference is Whisper's transcript of each talker
alone. It needs `pip install torch transformers jiwer pystoi`, and downloads the model.
"""

import re
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import jiwer
import numpy as np
import soundfile
import torch
from pystoi import stoi
from scipy.optimize import linear_sum_assignment
from transformers import WhisperForConditionalGeneration, WhisperProcessor

from streamdoa._types import Floats

from . import scoring
from .voices import lifelike_clips, separate

MODEL, RATE_HZ = "openai/whisper-tiny", 16_000
_MOST_TOKENS = 80  # more than anyone says in a scene, and an end to the model's repetitions


class Recogniser:
    def __init__(self) -> None:
        self._processor = WhisperProcessor.from_pretrained(MODEL)
        self._model = WhisperForConditionalGeneration.from_pretrained(MODEL)

    def transcripts(self, signals: list[Floats]) -> list[str]:
        scaled = [0.5 * signal / (np.abs(signal).max() + 1e-9) for signal in signals]
        features = self._processor(scaled, sampling_rate=RATE_HZ, return_tensors="pt")
        tokens = self._model.generate(**features, language="en", max_new_tokens=_MOST_TOKENS)
        texts = self._processor.batch_decode(tokens, skip_special_tokens=True)
        return [" ".join(re.findall(r"[\w']+", text.lower())) for text in texts]


def paired(truths: list[Floats], voices: list[Floats]) -> list[Floats]:
    """Each talker's voice, by SDR. One who has no track gets silence."""
    voices = voices + [0 * truths[0]] * (len(truths) - len(voices))
    sdr_db = scoring.tool("score_voices").sdr_db
    table = np.array([[sdr_db(truth, voice) for voice in voices] for truth in truths])
    return [voices[n] for n in linear_sum_assignment(-table)[1]]


def main() -> None:
    scoring.require_shared()
    torch.set_num_threads(1)
    recogniser, rows = Recogniser(), defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch:
        for clip in lifelike_clips(sys.argv[1:], Path(scratch), ("pair", "trio")):
            mixture = soundfile.read(clip.path)[0][:, 0]
            truths = list(soundfile.read(clip.path.with_suffix(".voices.flac"))[0].T)
            voices = paired(truths, separate(clip, Path(scratch, "voices"))[0])
            mixed, *texts = recogniser.transcripts([mixture, *truths, *voices])
            for n, (truth, voice) in enumerate(zip(truths, voices, strict=True)):
                clarity = stoi(truth, mixture, RATE_HZ), stoi(truth, voice, RATE_HZ)
                row = texts[n], mixed, texts[len(truths) + n], *clarity
                rows[f"{clip.group} {clip.path.stem}"].append(row)
    print(f"{'':14}{'Words':>6}{'Word errors':>16}{'STOI':>15}")
    for name, talkers in rows.items():
        said, mixed, separated, before, after = map(list, zip(*talkers, strict=True))
        errors = f"{jiwer.wer(said, mixed):.0%} → {jiwer.wer(said, separated):.0%}"
        words = len(" ".join(said).split())
        print(f"{name:14}{words:6}{errors:>16}{np.mean(before):8.2f} → {np.mean(after):.2f}")


if __name__ == "__main__":
    main()
