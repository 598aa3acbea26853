import numpy as np
import pytest
from streamdoa.sources._microphone.clock import SampleClock
from streamdoa.sources._microphone.process import Packet

RATE, FRAMES = 16_000, 64
BLOCK_S = FRAMES / RATE


def run(arrivals, clock=None, flagged=(), frames=FRAMES):
    """Place blocks that arrive at `arrivals`, a map from the true block number to the time."""
    clock = clock or SampleClock(RATE)
    return {
        int(placed.packet.data): placed
        for number, time in arrivals.items()
        for placed in clock.place(
            Packet(b"%d" % number, frames, 0, number in flagged, 500 + time, 1e9 + time)
        )
    }


def on_time(numbers, jitter_s=0.003):
    rng = np.random.default_rng(1)
    return {n: (n + 1) * BLOCK_S + rng.uniform(0, jitter_s) for n in numbers}


def worst_error_s(placed):
    return max(abs(block.first_sample - n * FRAMES) for n, block in placed.items()) / RATE


def test_a_block_on_time_is_placed_at_once():
    assert list(run({0: 0.004, 1: 0.009})) == [0, 1]


@pytest.mark.parametrize("stalls", [[(1, 1.05)], [(1, 4)], [(1, 1.1), (1.1001, 2), (2.0001, 2.6)]])
def test_blocks_that_were_only_held_up_are_all_kept_with_their_true_times(stalls):
    arrivals = on_time(range(1500))
    for start, stop in stalls:
        first = min(n for n, time in arrivals.items() if time > start)
        for n, time in arrivals.items():
            if n >= first and time < stop:
                arrivals[n] = stop + (n - first) * 2e-6
    placed = run(arrivals)
    assert list(placed) == list(range(1500))
    assert worst_error_s(placed) == 0
    assert max(abs(b.utc - 1e9 - (n + 1) * BLOCK_S) for n, b in placed.items()) < 0.01


def test_a_device_that_delivers_in_bursts_has_no_gaps():
    placed = run({n: (n // 50 + 1) * 50 * BLOCK_S for n in range(2000)})
    assert list(placed) == list(range(2000))
    assert worst_error_s(placed) == 0


@pytest.mark.parametrize("lost", [10, 250, 40_000])
def test_a_loss_that_nothing_flags_becomes_a_gap_of_the_right_length(lost):
    placed = run(on_time([*range(200), *range(200 + lost, 600 + lost)]))
    assert worst_error_s(placed) < 0.003
    assert len(placed) >= 600 - 0.4 / BLOCK_S


@pytest.mark.parametrize("kept", [range(200, 300), range(600, 700)], ids=["oldest", "newest"])
def test_a_loss_anywhere_within_a_burst_falls_in_the_gap(kept):
    burst = dict.fromkeys(kept, 700.5 * BLOCK_S)
    placed = run(on_time(range(200)) | burst | on_time(range(700, 1000), 0.001))
    assert worst_error_s(placed) < 0.003
    assert 999 in placed


def test_a_flagged_loss_makes_a_gap_however_short_it_is():
    placed = run(on_time([*range(200), *range(201, 500)]), flagged={201})
    resumed = min(n for n in placed if n > 199)
    assert placed[resumed].first_sample > placed[199].first_sample + FRAMES
    assert worst_error_s(placed) < 0.003


def test_time_is_right_after_a_day_without_the_device():
    clock, later = SampleClock(RATE), round(86_400 / BLOCK_S)
    run(on_time(range(100)), clock)
    clock.interrupt()
    placed = run(on_time(range(later, later + 200)), clock)
    assert worst_error_s(placed) < 0.003


@pytest.mark.parametrize("drift", [-1e-3, 1e-3])
def test_three_weeks_of_clock_drift_make_no_gap_and_utc_stays_right(drift):
    # Blocks of 20 s keep this quick. By the end, the two clocks are half an hour apart.
    arrivals = {n: (n + 1) * 20 * (1 + drift) for n in range(90_720)}
    placed = run(arrivals, frames=20 * RATE)
    assert [block.first_sample for block in placed.values()] == [n * 20 * RATE for n in arrivals]
    assert placed[90_719].utc == pytest.approx(1e9 + arrivals[90_719], abs=0.01)


def test_a_device_far_slower_than_it_claims_still_has_its_blocks_placed_near_their_time():
    placed = run({n: (n + 1) * BLOCK_S * 1.09 for n in range(5000)})
    assert max(placed) > 4000
    assert max(abs(b.first_sample / RATE - n * BLOCK_S * 1.09) for n, b in placed.items()) < 0.1
