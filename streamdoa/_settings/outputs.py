"""Settings of the sinks."""

from pydantic import Field

from .model import Model


class OutputSettings(Model):
    overwrite: bool = Field(False, description="Replace output files that exist.")
    quiet: bool = Field(False, description="Show only warnings and errors.")
    web: bool = Field(False, description="Serve a live view for a browser.")
    web_address: str = Field("127.0.0.1:8765", description="The HOST:PORT of the live view.")
