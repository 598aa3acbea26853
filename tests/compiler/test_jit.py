"""The notice about compiling hears of every function that Numba compiles in the process."""

import numba

from streamdoa._compiler import jit


def test_a_users_generated_function_still_compiles(monkeypatch):
    monkeypatch.setattr(jit._notice, "_given", False)
    assert numba.njit(eval("lambda x: x + 1", {}))(1) == 2
    assert not jit._notice._given
