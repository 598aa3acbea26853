import logging
from types import SimpleNamespace

from streamdoa import _faults
from streamdoa._faults import Fault, Faults, LoggedFaults


def test_a_warning_shows_for_some_seconds_and_for_as_long_as_no_data_follow(monkeypatch):
    clock = SimpleNamespace(now=100.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(_faults, "time", clock)
    faults, lost = Faults(), [Fault("Lost mic:desk. The sound server died.")]
    with LoggedFaults(faults):
        logging.getLogger("streamdoa").warning("Lost %s. The sound server died.", "mic:desk")
        faults._see_data()  # what was still in the queue
        clock.now += 600
        assert faults.current() == lost
        faults._see_data()
        assert faults.current() == []

        logging.getLogger("streamdoa").warning("A gap.")
        for seconds, shown in (4, [Fault("A gap.")]), (2, []):
            clock.now += seconds
            faults._see_data()
            assert faults.current() == shown
