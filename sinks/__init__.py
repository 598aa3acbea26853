"""The built-in sinks. The core finds them through the `streamdoa.sinks` entry points."""
