"""A node joins a source to its sinks; a pipeline runs several nodes as processes."""
