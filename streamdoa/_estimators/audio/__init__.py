"""The `fast` solver for audio: a complex angular central Gaussian mixture (cACGMM).

Each cell of time and frequency has one active source, as in Ito, Araki and Nakatani (EUSIPCO 2016),
but a source's scatter matrix follows from its direction.
docs/tracking.md has the model. Kernels work in single precision, on explicit vectors of bins.
"""
