import json
import shlex
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st

from dnacode import Curve, ProtographCode, Scheme, UsageError, make_inner_code, measure_curve
from dnacode.decoders.joint import JointDecoder
from dnacode.evaluation.slots import Placement, Slots
from tests.pools import run

TVC = Scheme(128, "tvc2", "joint")


def points(scheme, noise, threads=1, **settings):
    curve = Curve(scheme, noise, **{"information_frames": 0} | settings)
    return measure_curve(curve, threads=threads).points


@pytest.mark.parametrize(("alphabet", "decoder"), [(2, "separate"), (4, "joint")])
def test_every_figure_of_the_symmetric_channel(alphabet, decoder):
    error, length = 0.02, 30
    scheme = Scheme(length, "none", decoder, alphabet, substitutions=error)
    (point,) = points(scheme, [0], frames=1500, errors=1500, information_frames=400)
    others = alphabet - 1
    capacity = (
        np.log2(alphabet) + error * np.log2(error / others) + (1 - error) * np.log2(1 - error)
    )
    exact = {
        "frame_error_rate": 1 - (1 - error) ** length,
        "bit_error_rate": error * alphabet / 2 / others,
        "erasure_rate": 0,
        "air": capacity,
        "mutual_information": capacity,
    }
    for name, expected in exact.items():
        value, low, high = getattr(point, name)
        assert value == pytest.approx(expected, abs=high - low) and high - low < 0.06, name
    assert (point.frames, point.bits) == (1500, 1500 * length * alphabet // 2)


def test_a_point_depends_on_neither_threads_nor_other_points():
    settings = {"outer": "protograph:paper", "frames": 300, "errors": 20, "information_frames": 9}
    alone = points(TVC, [0.14], **settings)
    assert points(TVC, [0.2, 0.14], threads=3, **settings)[1:] == alone
    assert points(TVC, [0.14], seed=1, **settings) != alone


def test_a_point_ends_at_its_errors_frames_or_steps():
    noisy, clean = points(TVC, [0.2, 0], frames=150, errors=20)
    assert (noisy.frames, noisy.frame_errors, clean.frames, clean.frame_errors) == (32, 32, 150, 0)
    assert 0 == clean.bit_error_rate.low < clean.bit_error_rate.high
    (point,) = points(Scheme(100, "poly:5,7", "fano", 2), [0], steps=1000)
    assert (point.frames, point.mean_steps) == (32, 50)


def test_searches_that_give_up_are_erasures():
    scheme = Scheme(139, "syndrome:cc2", "stack:paper,max_steps=200", 2)
    (point,) = points(scheme, [0.005], reads=[2], frames=64)
    assert 0 < point.erasures <= point.frame_errors < 64
    assert 139 < point.mean_steps <= 200
    assert 9 < point.reduction / point.successor_reduction < 18


def test_decoders_meet_the_same_frames_and_turbo_rounds_save_some():
    one, other = (points(replace(TVC, decoder=name), [0.05])[0] for name in ("joint", "separate"))
    assert (one.frames, one.bit_errors) == (other.frames, pytest.approx(other.bit_errors, abs=4))
    scheme, settings = Scheme(256, "tvc1", "joint"), {"outer": "protograph:paper", "frames": 64}
    once, turbo = (points(scheme, [0.14], turbo=n, **settings)[0] for n in (0, 10))
    assert turbo.frame_errors < 0.8 * once.frame_errors and turbo.air == once.air


def test_codes_and_decoders_may_be_the_callers_own(caplog):
    scheme = Scheme(136, make_inner_code("tvc2", 136), JointDecoder, field_size=4)
    outer = ProtographCode([[3, 3]], 32, 4, attempts=1)
    result = measure_curve(Curve(scheme, np.array([0.01]), outer=outer, frames=16))
    assert (result.points[0].frame_errors, result.rate) == (0, pytest.approx(64 / 136))
    assert json.loads(json.dumps(result.to_json()))["command"] is None
    assert "fills 64" in caplog.text
    with pytest.raises(UsageError, match="has length 136"):
        points(replace(scheme, length=100), [0.1])


def test_the_command_writes_table_json_and_plot_and_its_command_gives_them_again(tmp_path):
    files = "--json", tmp_path / "a.json", "--plot", tmp_path / "a.svg"
    options = "--length 64 --inner cc1 --no-offset --noise 0,0.1 --reads 1,2 --outer polar "
    options += "--outer-rate 0.4 --substitutions 0.01 --decoder separate:paper --frames 16"
    result = run("curve", *options.split(), *files)
    assert len(result.stdout.splitlines()) == 5 and "Mutual info" in result.stdout
    assert "of 16 frames wrong" in result.stderr
    assert b"<svg" in (tmp_path / "a.svg").read_bytes()
    report = json.loads((tmp_path / "a.json").read_text())
    assert [(row["noise"], row["reads"], row["frames"]) for row in report["results"]] == [
        (noise, reads, 16) for reads in (1, 2) for noise in (0, 0.1)
    ]
    again = run(*shlex.split(report["command"])[1:], "--json", "-")
    assert json.loads(again.stdout)["results"] == report["results"]
    assert run("curve", *options.split(), *files).exit_code == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--noise 0.5", "sum to below 1"),
        ("--noise nan", "must not be negative"),
        ("--noise x", "give numbers"),
        ("--noise ,", "needs a noise"),
        ("--substitutions 1", "from 0 to below 1"),
        ("--reads 0", "from 1 to"),
        ("--reads 1,9 --decoder joint", "too large for memory"),
        ("--reads 9 --information-frames 1", "for the mutual information"),
        ("--frames 0", "1 or more"),
        ("--seed -1", "negative"),
        ("--length 0", "1 to"),
        ("--alphabet 2 --inner tvc1", "quaternary"),
        ("--outer-rate 0.5", "needs an outer code"),
        ("--outer turbo", "unknown outer code"),
        ("--outer ldpc --field 16", "cannot hold GF(16)"),
        ("--outer protograph:12/1", "base matrix"),
        ("--outer protograph:paper --outer-rate 0.75", "has rate 0.5"),
        ("--outer protograph:wimax --length 20", "needs 24 symbols"),
        ("--outer polar --length 5000", "shorter strand"),
        ("--plot a.doc", "must end in"),
    ],
)
def test_bad_usage(options, cause):
    result = run("curve", "--length", 60, "--noise", 0.1, *options.split())
    assert result.exit_code == 2 and cause in result.stderr
    assert "frames wrong" not in result.stderr


@given(field_size=st.sampled_from([2, 4, 16]), seed=st.integers(0, 999))
def test_slots_and_placements_lose_nothing(field_size, seed):
    slots, rng = Slots(make_inner_code("tvc2", 12), field_size), np.random.default_rng(seed)
    words = rng.integers(field_size, size=(2, len(slots)), dtype=np.uint8)
    certain = np.eye(field_size, dtype=np.float32)[words]
    assert np.array_equal(slots.joined(certain).argmax(axis=2), slots.packed(words))
    assert np.array_equal(slots.extrinsic(slots.joined(certain), None), certain)
    placement = Placement(rng.permutation(words.size)[:4].reshape(2, 2), *words.shape)
    back = placement.by_strand(placement.by_codeword(certain))
    placed = np.isin(np.arange(words.size), placement.places).reshape(words.shape)
    assert np.array_equal(back[placed], certain[placed]) and (back[~placed] == 1 / field_size).all()
