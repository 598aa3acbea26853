import itertools
import pickle
import sys
import tracemalloc

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from streamdoa import Array, InputError, LimitError, Request, StreamdoaError, track
from streamdoa._plugins import open_source
from streamdoa._settings import Settings
from tests.commands import read_records, streamdoa
from tests.recordings import replay

LINE = Array.linear(8, spacing=0.5)
AZIMUTH_DEG = 60.0  # swapped sensors or a lost sign would give 120


def plane_wave(snapshots, wavelength=1.0):
    random = np.random.default_rng(1)
    noise = random.normal(size=(9, snapshots)) + 1j * random.normal(size=(9, snapshots))
    path = LINE.positions[:, :1] * np.cos(np.radians(AZIMUTH_DEG))
    return np.exp(2j * np.pi * path / wavelength) * noise[8] + 0.03 * noise[:8]


Y = plane_wave(100)


def save_v73(path, **variables):
    """As MATLAB's save -v7.3 does: a text header, axes reversed, complex as two fields."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            value = np.ascontiguousarray(np.atleast_2d(value).T)
            if np.iscomplexobj(value):
                value = value.view([("real", value.real.dtype), ("imag", value.real.dtype)])
            file.create_dataset(name, data=value, compression="gzip")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


SAVERS = {
    "c.npy": lambda path, y: np.save(path, np.ascontiguousarray(y)),
    "fortran.npy": lambda path, y: np.save(path, np.asfortranarray(y)),
    "big-endian.npy": lambda path, y: np.save(path, y.astype(y.dtype.newbyteorder(">"))),
    "stored.npz": lambda path, y: np.savez(path, Y=y, theta=np.arange(8.0)),
    "compressed.npz": lambda path, y: np.savez_compressed(path, y),
    "v4.mat": lambda path, y: savemat(path, {"Y": y}, format="4"),
    "v6.mat": lambda path, y: savemat(path, {"Y": y, "note": "text", "N": 8}),
    "v7.mat": lambda path, y: savemat(path, {"Y": y}, do_compression=True),
    "struct.mat": lambda path, y: savemat(path, {"data": {"Y": y, "N": 8}}),
    "Mesure été v7.3.MAT": lambda path, y: save_v73(path, Y=y, N=8.0),
}


def azimuths(path, array=LINE, **settings):
    frames = track(path, array, num_sources=1, **settings)
    return [found.azimuth_deg for frame in frames for found in frame.tracks if found.active]


def snapshots_of(path, array=LINE, **settings):
    return np.concatenate([block.snapshots for block in replay(path, array, **settings)], axis=2)


@pytest.mark.parametrize("turned", [False, True], ids=["sensors first", "sensors last"])
@pytest.mark.parametrize("precision", [np.complex64, np.complex128])
@pytest.mark.parametrize("name", SAVERS)
def test_each_form_gives_the_direction(tmp_path, name, precision, turned):
    SAVERS[name](tmp_path / name, (Y.T if turned else Y).astype(precision))
    np.testing.assert_array_equal(
        snapshots_of(tmp_path / name, wavelength=1), [Y.astype(precision)]
    )
    assert azimuths(tmp_path / name, wavelength=1) == pytest.approx([AZIMUTH_DEG] * 4, abs=0.3)


def test_the_command_tracks_a_matlab_file_that_holds_its_wavelength(tmp_path):
    savemat(tmp_path / "y.mat", {"Y": Y.T, "wavelength": 1.0})
    np.savetxt(tmp_path / "line.txt", LINE.positions)
    done = streamdoa(
        "track", "y.mat", "-a", "line.txt", "-o", "t.jsonl", "--rate=100", cwd=tmp_path
    )
    assert "from its variable wavelength" in done.stderr
    records = read_records(tmp_path / "t.jsonl")
    assert [record["time"] for record in records] == [0.25, 0.5, 0.75, 1]
    assert [t["azimuth_deg"] for t in records[-1]["tracks"]] == pytest.approx([60], abs=0.3)


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_frequencies_may_be_on_any_axis(tmp_path, order):
    frequencies_hz = np.array([200.0, 250.0, 300.0])
    cube = np.array([plane_wave(100, 343 / frequency) for frequency in frequencies_hz])
    np.savez(tmp_path / "y.npz", Y=cube.transpose(order), frequencies_hz=frequencies_hz)
    np.testing.assert_array_equal(snapshots_of(tmp_path / "y.npz"), cube)
    assert replay(tmp_path / "y.npz", LINE)[0].stream.frequencies_hz == (200, 250, 300)


def test_a_square_array_is_ambiguous_until_its_axes_are_named(tmp_path):
    np.save(path := tmp_path / "y.npy", Y[:, :8].T)
    with pytest.raises(InputError, match=r"ambiguous.* or --axes snapshots,sensors"):
        replay(path, LINE, wavelength=1)
    found = snapshots_of(path, wavelength=1, axes="snapshots,sensors")
    np.testing.assert_array_equal(found, [Y[:, :8]])


def test_stacked_windows_follow_one_another(tmp_path):
    np.save(path := tmp_path / "y.npy", np.split(Y, 4, axis=1))
    with pytest.raises(InputError, match="--axes windows,sensors,snapshots"):
        replay(path, LINE, wavelength=1)
    found = snapshots_of(path, wavelength=1, axes="windows,sensors,snapshots", start_s=30)
    np.testing.assert_array_equal(found, [Y[:, 30:]])


def test_a_channel_map_picks_the_sensors(tmp_path):
    np.save(path := tmp_path / "y.npy", Y.T)
    array = Array(LINE.positions[:3], [4, 0, 1])
    with pytest.raises(InputError, match="spare channels, name the axes"):
        replay(path, array, wavelength=1)
    found = snapshots_of(path, array, wavelength=1, axes="snapshots,sensors")
    np.testing.assert_array_equal(found, [Y[[4, 0, 1]]])


def test_of_several_variables_one_must_be_named(tmp_path):
    savemat(path := tmp_path / "y.mat", {"clean": Y, "noisy": 2 * Y})
    with pytest.raises(InputError, match=r"clean \(8, 100\), noisy .* --variable"):
        replay(path, LINE, wavelength=1)
    with pytest.raises(InputError, match="Did you mean 'noisy'"):
        replay(path, LINE, wavelength=1, variable="nosy")
    np.testing.assert_array_equal(snapshots_of(path, wavelength=1, variable="noisy"), [2 * Y])


class Trap:
    """Unpickling it makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize(
    ("name", "save", "cause"),
    [
        ("y.npy", np.save, "never unpickled"),
        ("y.npz", np.savez, "never unpickled"),
        ("y.npy", lambda path, value: path.write_bytes(pickle.dumps(value)), "not a NumPy file"),
    ],
)
def test_nothing_is_unpickled(tmp_path, name, save, cause):
    save(tmp_path / name, np.array([Trap(tmp_path / "sprung")] * 8))
    with pytest.raises(InputError, match=cause):
        replay(tmp_path / name, LINE, wavelength=1)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    ("values", "settings", "cause"),
    [
        (Y, {}, "what frequency .* that is --wavelength 1"),
        (Y, {"frequencies_hz": (2.4e9,)}, 'wavelengths apart.* set "wave_speed"'),
        (Y.real, {"wavelength": 1}, "holds float64, but snapshots are complex"),
        (Y[:7], {"wavelength": 1}, "needs an axis of 8"),
        (Y[:, :0], {"wavelength": 1}, "is empty"),
        (Y, {"frequencies_hz": (200, 300)}, "does not fit 2 frequencies"),
        (Y, {"wavelength": 1, "axes": "sensor,time"}, "Did you mean 'sensors'"),
    ],
)
def test_snapshots_that_cannot_be_used_get_their_cause(tmp_path, values, settings, cause):
    np.save(tmp_path / "y.npy", values)
    with pytest.raises(StreamdoaError, match=cause):
        replay(tmp_path / "y.npy", LINE, **settings)


@pytest.mark.parametrize("share", [0, 0.002, 0.6])
@pytest.mark.parametrize("name", [name for name in SAVERS if name != "fortran.npy"])
def test_a_file_cut_short_is_named(tmp_path, name, share):
    SAVERS[name](path := tmp_path / name, Y)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=f"{name}.*(cut short|is empty)"):
        replay(path, LINE, wavelength=1)


def test_whole_snapshots_before_a_cut_are_kept(tmp_path, caplog):
    np.save(path := tmp_path / "y.npy", Y.T.copy())
    path.write_bytes(path.read_bytes()[: -39 * 8 * 16 - 5])
    np.testing.assert_array_equal(snapshots_of(path, wavelength=1), [Y[:, :60]])
    assert "60 of 100 snapshots" in caplog.text


def test_v73_without_its_extra_says_what_to_install(tmp_path, monkeypatch):
    save_v73(tmp_path / "y.mat", Y=Y)
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"streamdoa\[mat\]"):
        replay(tmp_path / "y.mat", LINE, wavelength=1)


def test_a_matlab_file_too_large_to_load_is_refused_by_its_header(tmp_path):
    savemat(path := tmp_path / "y.mat", {"Y": Y})
    shape, vast = np.int32([8, 100]).tobytes(), np.int32([8, 10**8]).tobytes()
    path.write_bytes(path.read_bytes().replace(shape, vast, 1))
    with pytest.raises(LimitError, match=r"save it with -v7\.3"):
        replay(path, LINE, wavelength=1)


@pytest.mark.parametrize("name", ["c.npy", "stored.npz", "Mesure été v7.3.MAT"])
def test_a_long_file_is_read_in_parts(tmp_path, name):
    long = np.tile(Y, 2000)
    SAVERS[name](tmp_path / name, long)
    request = Request(str(tmp_path / name), LINE, Settings(wavelength=1))
    next(iter(open_source(request)))  # imports are not the file's memory
    tracemalloc.start()
    try:
        count = sum(block.snapshots.shape[2] for block in open_source(request))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert count == long.shape[1]
    assert peak < long.nbytes / 3
