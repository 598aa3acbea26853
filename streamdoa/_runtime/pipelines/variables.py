"""The environment variables through which a pipeline and its nodes keep in touch."""

READY_VARIABLE = "STREAMDOA_READY"  # a file for the node to touch when it is ready to read
LIFELINE_VARIABLE = "STREAMDOA_LIFELINE"  # the port of the supervisor's lifeline
