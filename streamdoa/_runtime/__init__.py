"""Runs the stages: in one process, across nodes, and over many recordings."""
