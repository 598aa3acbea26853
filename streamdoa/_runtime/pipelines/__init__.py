"""Pipelines: several nodes, described in one file and run as processes."""
