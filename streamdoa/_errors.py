"""The errors that bad input raises. Each message names the thing, the cause and the way out."""


class StreamdoaError(Exception):
    """The base of every error that streamdoa raises on purpose."""


class SettingsError(StreamdoaError, ValueError):
    """A setting, or a file of settings, is unknown, out of range or at odds with another."""


class GeometryError(StreamdoaError, ValueError):
    """An array, or the file that describes it, cannot be used."""


class InputError(StreamdoaError, ValueError):
    """Data cannot be read, or do not fit the array."""


class LimitError(StreamdoaError, ValueError):
    """A size is past one of the documented limits."""


class OutputError(StreamdoaError):
    """A result cannot be written or sent."""
