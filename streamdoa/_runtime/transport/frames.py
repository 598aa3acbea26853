"""Frames to and from a socket. pyzmq's own helpers spend more time on enums than on the frames."""

from collections.abc import Sequence

import zmq

from .wire import Frame

_EVENTS, _READABLE, _MORE = int(zmq.EVENTS), int(zmq.POLLIN), int(zmq.SNDMORE)


def has_message(socket: zmq.Socket[bytes]) -> bool:
    return bool(int(socket.get(_EVENTS)) & _READABLE)


def send_frames(socket: zmq.Socket[bytes], frames: Sequence[Frame]) -> None:
    """Send one message. ZeroMQ refuses it whole, at its first frame, or not at all."""
    for frame in frames[:-1]:
        socket.send(frame, _MORE)
    socket.send(frames[-1], 0, copy=False)


def receive_frames(socket: zmq.Socket[bytes]) -> list[Frame]:
    """One message, in ZeroMQ's own memory."""
    frames = [socket.recv(0, copy=False)]
    while frames[-1].more:
        frames.append(socket.recv(0, copy=False))
    return [frame.buffer for frame in frames]
