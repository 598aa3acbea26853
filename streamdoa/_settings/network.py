"""Settings of the sockets between nodes."""

from pathlib import Path

from pydantic import Field

from .model import Model


class NetworkSettings(Model):
    name: str | None = Field(
        None, max_length=100, description="The node's name in statuses. Default: its command."
    )
    subscribers: int = Field(
        1, ge=0, le=1000, description="Subscribers that a replay waits for before it starts."
    )
    max_wait_s: float | None = Field(
        None,
        ge=0.5,
        le=1e6,
        description="Give up on a node that is out of reach for this long. Default: 60 within a "
        "replay, and no limit before it starts or on a live stream.",
    )
    key: Path | None = Field(None, description="This node's secret key, from `streamdoa keygen`.")
    server_key: Path | None = Field(None, description="The public key of the node to read from.")
    allow: tuple[Path, ...] = Field(
        (), description="A public key, or a folder of them, that may subscribe. It may repeat."
    )
    insecure: bool = Field(
        False, description="Bind beyond loopback without encryption, for anyone to read."
    )
