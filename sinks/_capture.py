"""Records any stream to a .sdoa capture."""

from streamdoa import AudioBlock, Message, Request, SnapshotBlock, Status, TrackFrame
from streamdoa.wire import CaptureWriter

from ._bookmarks import scan_capture
from ._output_file import FileSink
from ._recording import BATCH_S, in_short_pieces


class CaptureRecorder(FileSink):
    takes = "input"

    def __init__(self, request: Request) -> None:
        super().__init__(request, scan_capture)
        self._writer = CaptureWriter()
        self._records: list[bytes] = []
        self._written_s = -BATCH_S

    def write(self, message: Message) -> None:
        if isinstance(message, Status):  # it speaks of a node, which a replay does not have
            return
        self._records.extend(map(self._writer.record, in_short_pieces(message)))
        if isinstance(message, AudioBlock | SnapshotBlock | TrackFrame) and message.stream.live:
            time_s = message.end_sample / message.stream.rate_hz
            if 0 < time_s - self._written_s < BATCH_S and len(self._records) < 100:
                return
            self._written_s = time_s
        self._flush()

    def _flush(self) -> None:
        records, self._records = self._records, []
        if records:
            self._output.write(b"".join(records))
