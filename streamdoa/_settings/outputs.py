"""Settings of the sinks."""

from pydantic import Field

from .._limits import MAX_SOURCES
from .model import Model


class OutputSettings(Model):
    overwrite: bool = Field(False, description="Replace output files that exist.")
    resume: bool = Field(
        False, description="Carry on logs and captures that exist, after a node was stopped."
    )
    quiet: bool = Field(False, description="Show only warnings and errors.")
    max_file_delay_s: float = Field(
        60.0, ge=0.01, le=600, description="How much of a live stream may wait for a slow disk."
    )
    odas_slots: int = Field(
        4, ge=1, le=MAX_SOURCES, description="The tracks that the ODAS feed has room for."
    )
    web: bool = Field(False, description="Serve a live view for a browser.")
    web_address: str = Field("127.0.0.1:8765", description="The HOST:PORT of the live view.")
