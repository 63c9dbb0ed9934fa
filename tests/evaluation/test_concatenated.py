from itertools import product

import numpy as np
import pytest

from dnacode.channel.base import IdsChannel
from dnacode.decoders.joint import JointDecoder
from dnacode.errors import UsageError
from dnacode.evaluation.concatenated import Link, frame_errors
from dnacode.evaluation.mutual_information import mutual_information_rate
from dnacode.inner.catalogue import make_inner_code
from dnacode.outer.catalogue import make_outer_code
from dnacode.outer.protograph import DESIGNED, ProtographCode


def link(inner, length, noise, field_size):
    decoder = JointDecoder(make_inner_code(inner, length), IdsChannel(noise, noise, 0))
    return Link(decoder, field_size, random_offset=inner != "tvc1")


@pytest.mark.parametrize("field_size", [4, 16])
def test_turbo_rounds_save_frames(field_size):
    channel = link("tvc1", 256, 0.13, field_size)
    outer = ProtographCode(DESIGNED, channel.length // 4, field_size, attempts=10)
    once, turbo = (
        frame_errors(channel, outer, 64, np.random.default_rng(0), rounds).sum()
        for rounds in (1, 10)
    )
    assert turbo < 0.7 * once


def test_a_symbols_own_prior_is_not_handed_back():
    channel, rng = link("tvc2", 16, 0.15, 4), np.random.default_rng(0)
    frames = channel.send(rng.integers(4, size=(3, 8), dtype=np.uint8), rng)
    priors = np.full((3, 8, 4), 0.25, np.float32)
    priors[:, 2] = [0.7, 0.1, 0.1, 0.1]
    plain, informed = channel.receive(frames), channel.receive(frames, priors)
    np.testing.assert_allclose(informed[:, 2], plain[:, 2], atol=1e-4)
    assert not np.allclose(informed[:, 3], plain[:, 3], atol=1e-2)


def test_codes_that_do_not_fit_are_refused():
    with pytest.raises(UsageError, match="cannot hold"):
        link("cc1", 130, 0.1, 16)
    with pytest.raises(UsageError, match="carries 64 symbols"):
        frame_errors(link("cc1", 130, 0.1, 4), make_outer_code("ldpc", 60, 30, 4), 1, None)


@pytest.mark.parametrize("reads", [1, 2])
def test_mutual_information_of_the_symmetric_channel(reads):
    single = np.where(np.eye(4), 0.7, 0.1)
    joint = np.array([single[:, read].prod(axis=1) for read in product(range(4), repeat=reads)])
    exact = np.sum(joint / 4 * np.log2(joint / joint.mean(axis=1, keepdims=True)))
    code, rng = make_inner_code("none", 100), np.random.default_rng(0)
    rate = mutual_information_rate(code, IdsChannel(0, 0, 0.3), 200, rng, reads)
    assert rate.value == pytest.approx(exact, abs=rate.high - rate.low)
    assert rate.high - rate.low < 0.05
