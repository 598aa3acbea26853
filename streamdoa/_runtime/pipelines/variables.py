"""The environment variables through which a pipeline and its nodes keep in touch."""

READY_VARIABLE = "STREAMDOA_READY"  # a file for the node to touch when it is ready to read
PARENT_VARIABLE = "STREAMDOA_PARENT"  # the node stops when this process is no longer its parent
