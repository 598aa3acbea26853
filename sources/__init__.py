"""The built-in sources. The core finds them through the `streamdoa.sources` entry points."""
