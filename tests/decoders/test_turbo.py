import numpy as np
import pytest

from dnacode import make_outer_code
from dnacode.decoders.turbo import Schedule, turbo_rounds
from dnacode.evaluation.slots import Placement

OUTER = make_outer_code("ldpc", 200, 100, 4)
PLACEMENT = Placement(np.arange(400).reshape(2, 200), 2, 200)
RNG = np.random.default_rng(0)
MESSAGES, LUCK = RNG.integers(4, size=(2, 100), dtype=np.uint8), RNG.random((2, 200, 1))


def rounds(erased, schedule):
    """The rounds when the inner decoder erases these shares of the two words, pass by pass."""
    sent, priors = np.eye(4, dtype=np.float32)[OUTER.encode(MESSAGES)], []
    passes = (
        np.where(np.reshape(each, (2, 1, 1)) > LUCK, np.float32(0.25), sent) for each in erased
    )

    def inner_step(given, _open_bits):
        priors.append(given)
        return next(passes)

    return list(turbo_rounds(OUTER, PLACEMENT, next(passes), inner_step, schedule)), priors


@pytest.mark.parametrize("resume", [True, False])
def test_the_loop_ends_when_all_is_verified(resume):
    turns, priors = rounds([(0.1, 0.9), (0.1, 0.7), (0.1, 0.2)], Schedule(9, 1, resume=resume))
    assert [turn.result.verified.tolist() for turn in turns] == [[True, False]] * 2 + [[True] * 2]
    assert [turn.last for turn in turns] == [False, False, True]
    assert turns[0].open_bits > turns[1].open_bits > turns[2].open_bits == 0
    assert np.array_equal(turns[-1].result.messages, MESSAGES)
    assert priors[0].min() == pytest.approx(5e-4, rel=0.1)


@pytest.mark.parametrize(("most", "patience", "expected"), [(9, 2, 3), (2, 5, 2), (1, 1, 1)])
def test_or_when_its_rounds_or_patience_run_out(most, patience, expected):
    turns, priors = rounds([(0.9, 0.9)] * 9, Schedule(most, patience))
    assert (len(turns), len(priors), turns[-1].last) == (expected, expected - 1, True)
