import pytest

from dnacode.errors import UsageError
from dnacode.reads.primers import Primers, parse_primers


@pytest.mark.parametrize(
    "text",
    [
        "ACGTACGTAA,GGGGTTTTAC",
        " acgu acgu aa , ggg guu uua c\r\n",
        "5'-ACGTACGTAA-3', 5′-GGGGTTTTAC-3′",
        "5'-ACGTACGTAA-3',3'-CATTTTGGGG-5'",
        "3’ AAT GCA TGCA, CATTTTGGGG–5′",
    ],
)
def test_ordinary_spellings_give_the_same_pair(text):
    primers = parse_primers(text)
    assert primers == Primers("ACGTACGTAA", "GTAAAACCCC")
    assert parse_primers(str(primers)) == primers == primers.turned().turned()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ACGTACGTAA", "give two"),
        ("ACGTACGTAA,ACGTACGTAA,ACGTACGTAA", "give two"),
        ("ACGTACGTAA,", "reverse primer has 0 bases"),
        ("ACGTNCGTAA,ACGTACGTAA", "forward primer holds 'N'"),
        ("5'-ACGTACGTAA-5',ACGTACGTAA", "forward primer has 5' at both ends"),
        ("ACGTACGTAA,ACGTA-3'-CGTAA", "reverse primer holds '3'"),
        ("A" * 101 + ",ACGTACGTAA", "forward primer has 101 bases"),
    ],
)
def test_a_bad_pair_is_refused_with_the_cause(text, cause):
    with pytest.raises(UsageError, match=cause):
        parse_primers(text)


def test_a_primer_that_is_turned_round_is_shown_as_it_will_be_used(caplog):
    parse_primers("ACGTACGTAA,3'-CATTTTGGGG-5'")
    assert "reverse primer is written 3' to 5'; taking it as 5'-GGGGTTTTAC-3'" in caplog.text
