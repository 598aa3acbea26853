"""The losses' u(t) for kernels. It is apart from `losses`, which must not load the compiler."""

from .._compiler.jit import inlined
from .losses import weight

loss_weight = inlined(weight)
