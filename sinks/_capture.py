"""Records any stream to a .sdoa capture, one unbuffered record for each message."""

from streamdoa._messages import Message, Status
from streamdoa._plugins import Request, Sink
from streamdoa._transport.capture import CaptureWriter

from ._output_file import OutputFile


class CaptureRecorder(Sink):
    takes = "input"

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._output = OutputFile(request)
        self._writer = CaptureWriter()

    def write(self, message: Message) -> None:
        if not isinstance(message, Status):  # it speaks of a node, which a replay does not have
            self._output.write(self._writer.record(message))

    def close(self) -> None:
        self._output.close()
