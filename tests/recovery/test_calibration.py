"""What is learnt from a few header strands must not turn on their luck."""

import numpy as np
import pytest

from dnacode.channel.base import IdsChannel
from dnacode.core.sequences import to_text
from dnacode.flows.decode import decode_reads
from dnacode.format.units import TAG
from dnacode.reads.clustering.placing.usual_places import usual_place
from dnacode.recovery import calibration, climb, model
from tests.pools import make_pool, random_bytes, sequence

TAG_TEXT = to_text(TAG)


@pytest.mark.parametrize(
    ("opening", "start"),
    [
        (TAG_TEXT, 0),
        ("GGC" + TAG_TEXT, 3),
        (TAG_TEXT[2:], -2),
        (TAG_TEXT[:3] + TAG_TEXT[4:], 0),
        ("GGC" + TAG_TEXT[:7] + TAG_TEXT[9:], 3),
        (TAG_TEXT[:9] + "G" + TAG_TEXT[9:], 0),
    ],
)
def test_a_strand_starts_where_its_tag_does_whatever_the_tag_lost(opening, start):
    assert calibration._tag_start(opening + "CCGTTA", len(opening) - len(TAG)) == start


@pytest.mark.parametrize("cropped", [0, 1, 2])
@pytest.mark.parametrize(
    ("rates", "jitter", "seen"),
    [
        ((0.01, 0.12, 0.13), 7, [1, 1, 3, 9, 15, 19, 16, 1, 0]),
        ((0.018, 0.076, 0.03), 4, [4, 7, 8, 14, 27, 33, 32, 1, 1]),
        ((0.018, 0.022, 0.018), 2, [0, 1, 1, 2, 4, 11, 58, 17, 7]),
        ((0.0, 0.0003, 0.003), 0, [0, 0, 0, 0, 0, 0, 9, 0, 0]),
    ],
    ids=["deletions", "frayed", "nanopore", "illumina"],
)
def test_smeared_ends_show_their_true_place(rates, jitter, seen, cropped):
    ends = np.zeros(200)
    ends[144 - cropped : 153 - cropped] = seen
    assert usual_place(ends, 150, jitter, IdsChannel(*rates)) == -cropped


@pytest.mark.parametrize(("seen", "place"), [([3, 7, 7, 2], 0), ([0, 2, 10, 2], 1)])
def test_a_few_ends_move_the_usual_place_only_if_they_agree(seen, place):
    ends = np.zeros(200)
    ends[149:153] = seen
    assert usual_place(ends, 150, 2, IdsChannel(0.02, 0.02, 0.02)) == place


@pytest.mark.parametrize(
    ("sample", "copies"), [({}, False), ({"molecules": 3, "channel": "illumina"}, True)]
)
def test_reads_that_share_errors_are_copies_only_if_alike(tmp_path, monkeypatch, sample, copies):
    found = []

    def calibrate(*arguments):
        found.append(calibration.calibrate(*arguments))
        return found[-1]

    monkeypatch.setattr(calibration, "_FEW_MOLECULES", -1.0)
    monkeypatch.setattr(model, "calibrate", calibrate)
    pool, _ = make_pool(tmp_path, random_bytes(1000), density=1.0)
    decode_reads(sequence(pool, 8, **sample), tmp_path / "copy")
    assert [one.few_molecules for one in found] == [copies]


@pytest.mark.parametrize(
    ("sample", "copies"), [({}, False), ({"molecules": 3, "channel": "illumina"}, True)]
)
def test_broken_reads_are_copies_only_if_alike(tmp_path, monkeypatch, sample, copies):
    found = []

    def calibrate(*arguments):
        found.append(calibration.calibrate(*arguments))
        return found[-1]

    monkeypatch.setattr(calibration, "_FEW_MOLECULES", 2.0)
    monkeypatch.setattr(climb, "calibrate", calibrate)
    pool, _ = make_pool(tmp_path, random_bytes(1000), density=1.0)
    decode_reads(sequence(pool, 20, breaks=0.01, **sample), tmp_path / "copy")
    assert found[-1].few_molecules == copies
