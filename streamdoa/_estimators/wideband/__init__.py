"""The `fast` solver for snapshots at many frequencies, where all sources may share each bin."""
