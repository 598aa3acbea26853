"""The `fast` solver for audio, in which each cell of time and frequency has one active source.

docs/tracking.md has the model. Kernels work in single precision, on rows of padded length whose
last axis is the frequency bin, so that each inner loop is whole vectors.
"""
