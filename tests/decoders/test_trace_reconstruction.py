"""Trellis BMA, BMALA and MSA, and what they share with the joint decoder."""

import pickle
import sys

import numpy as np
import pytest

from dnacode.channel.base import IdsChannel
from dnacode.core.sequences import Clusters, to_bases
from dnacode.decoders.betas import MULTIPLY_POSTERIORS, Betas, paper_betas
from dnacode.decoders.bmala import BmalaDecoder
from dnacode.decoders.catalogue import make_decoder
from dnacode.decoders.separate import SeparateDecoder
from dnacode.decoders.trellis_bma import TrellisBmaDecoder
from dnacode.errors import UsageError
from dnacode.evaluation.beta_tuning import tune_betas
from dnacode.evaluation.metrics import bcjr_once_rate
from dnacode.inner.catalogue import make_inner_code
from tests.decoders.naive_trellis_bma import trellis_bma
from tests.decoders.test_joint import PAPER, Bursty, simulate

CODES = [(spec, 4) for spec in ("none", "marker:5", "pilot:5", "conv", "cc1", "cc2", "tvc1")]
CODES += [("watermark", 4), ("syndrome:cc1", 4), ("poly:5,7", 2)]


@pytest.fixture(params=["joint", "trellis-bma", "bmala", "msa"])
def make(request):
    if request.param == "msa":
        pytest.importorskip("pyabpoa")
    options = {"max_reads": 2} if request.param == "joint" else {}
    return lambda code, channel: make_decoder(request.param, code, channel, **options)


@pytest.mark.parametrize(("spec", "alphabet"), CODES)
def test_every_code_decodes_behind_known_bases(make, spec, alphabet):
    code = make_inner_code(spec, 61, alphabet).after_known_bases(6)
    channel = IdsChannel(0.002, 0.002, 0.004, alphabet)
    messages, offsets, clusters = simulate(code, channel, 12, 4)
    found = pickle.loads(pickle.dumps(make(code, channel))).decode(clusters, offsets)
    assert (found.messages != messages).mean() < 0.05
    assert bcjr_once_rate(found.probabilities, messages, code) > 0.85 * code.rate


@pytest.mark.parametrize("channel", [PAPER, Bursty(4), IdsChannel(0, 0, 0), IdsChannel(0.3, 0, 0)])
@pytest.mark.parametrize("spec", ["none", "cc2"])
def test_odd_clusters_give_probabilities(make, spec, channel):
    code = make_inner_code(spec, 50)
    rng = np.random.default_rng(1)
    sizes = [[], [0], [0, 0], [1, 50], [50, 100_000], [40, 60, 50], [50] * 300, []]
    groups = [[rng.integers(5, size=size, dtype=np.uint8) for size in group] for group in sizes]
    groups.append([np.full(50, 4, np.uint8)] * 3)
    priors = rng.dirichlet([1] * code.symbol_size, (len(groups), code.num_symbols))
    priors[:, ::3] = np.eye(code.symbol_size)[1]
    decoder = make(code, channel)
    found = decoder.decode(Clusters.from_arrays(groups), priors=priors)
    assert found.probabilities.dtype == np.float32 and found.probabilities.min() >= 0
    assert found.probabilities.sum(axis=2) == pytest.approx(1, abs=1e-4)
    assert np.isfinite(found.log_likelihood).all()
    assert np.abs(found.probabilities - priors)[[0, 1, 2, -2]].max() < 1e-5
    assert (found.messages[:, ::3] == 1).all()
    assert len(decoder.decode(Clusters.from_arrays([])).messages) == 0


@pytest.mark.parametrize("betas", [(0, 1, 0.1, 0.5), (1, 0.1, 0, 1), (0.5, 0.5, 0.5, 0.7)])
@pytest.mark.parametrize(("spec", "length"), [("none", 6), ("marker:1", 6), ("conv:2/3:1", 6)])
def test_trellis_bma_is_the_paper_s_algorithm(spec, length, betas):
    code, channel = make_inner_code(spec, length), IdsChannel(0.05, 0.06, 0.07)
    _, offsets, clusters = simulate(code, channel, 4, 3)
    found = TrellisBmaDecoder(code, channel, Betas(*betas), doubt=0).decode(clusters, offsets)
    for index in range(len(clusters)):
        expected = trellis_bma(code, channel, clusters[index], offsets[index], Betas(*betas))
        assert found.probabilities[index] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("channel", [PAPER, Bursty(4)])
def test_multiplying_posteriors_is_a_case_of_trellis_bma(channel):
    code = make_inner_code("conv:3/4", 20)
    _, offsets, clusters = simulate(code, channel, 6, 3)
    priors = np.random.default_rng(0).dirichlet([3] * 4, code.num_symbols)
    decoder = TrellisBmaDecoder(code, channel, MULTIPLY_POSTERIORS, doubt=0)
    found = decoder.decode(clusters, offsets, priors)
    expected = SeparateDecoder(code, channel).decode(clusters, offsets, priors)
    assert np.abs(found.probabilities - expected.probabilities).max() < 0.02
    assert found.log_likelihood == pytest.approx(expected.log_likelihood, abs=0.05)


@pytest.mark.parametrize(("length", "count", "most"), [(110, 60, 0.015), (1000, 4, 0.08)])
@pytest.mark.parametrize("name", ["trellis-bma", "bmala"])
def test_ten_reads_stay_in_step(name, length, count, most):
    code = make_inner_code("none", length)
    messages, offsets, clusters = simulate(code, PAPER, count, 10)
    found = make_decoder(name, code, PAPER).decode(clusters, offsets)
    assert (found.messages != messages).mean() < most


def test_the_tables_go_by_redundancy_and_size():
    assert paper_betas(make_inner_code("none", 110).after_known_bases(12), 3) == (0, 0.5, 0.1, 0.5)
    assert paper_betas(make_inner_code("marker:6", 110), 6) == (1, 0.02, 0, 0.5)
    assert paper_betas(make_inner_code("cc1", 110), 99, "hamming") == (1, 0.02, 0, 1)


def test_tuning_improves_on_the_tables():
    code, channel = make_inner_code("none", 60), IdsChannel(0.05, 0.05, 0.02)
    messages, offsets, clusters = simulate(code, channel, 20, 3)
    rates = [
        bcjr_once_rate(decoder.decode(clusters, offsets).probabilities, messages, code)
        for betas in (None, tune_betas(code, channel, clusters, messages, offsets))
        for decoder in [TrellisBmaDecoder(code, channel, betas)]
    ]
    assert rates[1] > rates[0] + 0.05


def test_bmala_outvotes_each_kind_of_error_and_takes_a_lost_read_back():
    strand = "ACGTTGCATGACCTAGGCTAACGTCAGTCATGCAAGTCTA"
    reads = [
        strand[:2] + "AAAAAA" + strand[6:],  # lost here, and needed at 14
        strand[:14] + strand[15:24] + "G" + strand[25:],
        strand[:32] + "A" + strand[32:],
    ]
    decoder = BmalaDecoder(make_inner_code("none", len(strand)), PAPER)
    assert (decoder.consensus(Clusters.from_texts([reads]))[0] == to_bases(strand)).all()


def test_msa_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyabpoa", None)
    with pytest.raises(UsageError, match="pip install pyabpoa"):
        make_decoder("msa", make_inner_code("none", 50), PAPER)


@pytest.mark.parametrize(
    "options", [{"betas": Betas(1, -1, 0, 1)}, {"doubt": 2}, {"source": "x"}, {"max_reads": 0}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(UsageError):
        TrellisBmaDecoder(make_inner_code("none", 50), PAPER, **options)
