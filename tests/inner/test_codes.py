import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st

from dnacode.errors import DnacodeError, InputError, UsageError
from dnacode.inner.block import TVC_CODEBOOKS
from dnacode.inner.catalogue import make_inner_code
from dnacode.inner.codebooks import parse_codebooks
from dnacode.inner.packing import pack_into_bases
from tests.inner import naive

OWN = "tvc:AAC,CCG,GGT,TTA/012,123,230,301"
BOTH = ["none", "marker:3", "pilot:3", "conv", "conv:1/2", "conv:3/4:5", "cc1", "cc2", "watermark"]
BOTH += ["poly:5,7", "poly:1,3,3", "poly:117,127,155", "watermark:2/3", "tvc:00,01,10,11"]
QUATERNARY = ["tvc1", "tvc2", OWN, OWN.replace("tvc", "tvc-random")]
alphabets, lengths = st.sampled_from([2, 4]), st.integers(40, 90)


def sample(code):
    message = np.random.default_rng(code.length).integers(code.symbol_size, size=code.num_symbols)
    return message.tolist(), code.encode(message[None])[0].tolist()


@pytest.mark.parametrize(
    ("spec", "alphabet"), [(spec, 2) for spec in BOTH] + [(spec, 4) for spec in BOTH + QUATERNARY]
)
def test_every_spec_fills_any_length_and_its_name_rebuilds_it(spec, alphabet):
    for length in (40, 41, 42, 43, 1001):
        code = make_inner_code(spec, length, alphabet)
        assert (code.length, code.alphabet) == (length, alphabet)
        assert alphabet == 2 or code.symbol_size in (4, 16)
        again = make_inner_code(code.name, length, alphabet, allow_files=False)
        assert again.name == code.name and code.name.isascii()
        assert all(map(np.array_equal, code.trellis, again.trellis))


@given(st.lists(st.integers(1, 63), min_size=2, max_size=4), lengths, alphabets)
def test_polynomial_codes_are_the_shift_register(generators, length, alphabet):
    code = make_inner_code("poly:" + ",".join(f"{g:o}" for g in generators), length, alphabet)
    message, strand = sample(code)
    steps = length * alphabet // 2 // len(generators) - (max(generators).bit_length() - 1)
    assert len(message) == steps // code.symbol_bits
    bits = naive.to_bits(message, code.symbol_bits)
    assert strand == naive.polynomial(generators, bits, length, alphabet)


@given(st.sampled_from([("cc1", 2), ("cc2", 4)]), lengths, alphabets)
def test_cc1_and_cc2_are_merged_sections_of_5_7(named, length, alphabet):
    code = make_inner_code(named[0], length, alphabet)
    message, strand = sample(code)
    assert (code.symbol_bits, code.num_states) == (named[1], 4)
    assert strand == naive.polynomial([5, 7], naive.to_bits(message, named[1]), length, alphabet)


@given(st.integers(1, 12), st.integers(1, 12), st.integers(1, 5), lengths, alphabets)
def test_punctured_codes_are_the_convolution(parities, more, memory, length, alphabet):
    rate = (parities + more - 1, 2 * parities + more - 1)
    code = make_inner_code(f"conv:{rate[0]}/{rate[1]}:{memory}", length, alphabet)
    message, strand = sample(code)
    assert strand == naive.punctured(rate, memory, message, length, alphabet)


def test_a_high_rate_punctured_code_has_four_states():
    assert make_inner_code("conv:9/10:8", 1000).num_states == 4


@pytest.mark.parametrize("spec", ["tvc1", "tvc2"])
def test_time_varying_codes_take_their_codebooks_in_the_stated_order(spec):
    message, strand = sample(make_inner_code(spec, 963))
    assert strand == naive.blocks(parse_codebooks(TVC_CODEBOOKS), spec == "tvc1", message, 963)


def test_packing_carries_a_bit_between_sections():
    for spec in ("marker:7", "pilot:7", "pilot:19", "conv:4/5"):
        binary = make_inner_code(spec, 44, alphabet=2)
        message, strand = sample(pack_into_bases(binary))
        bits = (naive.to_bits(message, 2) + [0])[: binary.num_symbols]
        assert strand == naive.to_letters(binary.encode(np.array([bits]))[0].tolist(), 4)


def test_the_specification_s_vectors():
    page = (Path(__file__).parents[2] / "docs" / "format-inner.md").read_text()
    vectors = re.findall(r"^\| `(\S+)` \| `([0-9a-f]+)` \| `([0-3]+)` \|$", page, re.MULTILINE)
    assert len(vectors) >= 12
    for spec, message, strand in vectors:
        code = make_inner_code(spec, len(strand))
        assert code.num_symbols == len(message)
        encoded = code.encode(np.array([[int(digit, 16) for digit in message]]))
        assert "".join(map(str, encoded[0])) == strand


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_codebooks_from_a_file_need_no_file_afterwards(tmp_path, encoding):
    path = tmp_path / "my books.txt"
    path.write_bytes("# two books\r\naac, ccg ggu TTA\r\n\r\n012 123 230 301".encode(encoding))
    assert make_inner_code(f"tvc:@{path}", 50).name == make_inner_code(OWN, 50).name
    with pytest.raises(UsageError):
        make_inner_code(f"tvc:@{path}", 50, allow_files=False)


@pytest.mark.parametrize("content", [None, b"", b"\x80\x81", b"00 11 22", b"0" * 100_000])
def test_a_bad_codebook_file_is_named(tmp_path, content):
    path = tmp_path / "books.txt"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match="books.txt"):
        make_inner_code(f"tvc:@{path}", 50)


@pytest.mark.parametrize(
    "spec",
    ["", "turbo", "none:1", "marker", "marker:²", "marker:9999999", "marker:" + "9" * 5000]
    + ["conv:0/0", "conv:1/3", "conv:1/1", "conv:9/10:0", "conv:9/10:999", "conv:1/2:8", "poly:5"]
    + ["poly:5,8", "poly:0,7", "poly:7777777,1", "poly:17777,15555", "watermark:4/9999999"]
    + ["watermark:3/4", "watermark:4/1", "tvc:", "tvc:0,1,2,2", "tvc:0,1,2,33", "tvc:0,1"]
    + ["tvc:99x99x99:AA", "tvc:0x0x0:A"],
    ids=lambda spec: spec[:20],
)
def test_absurd_specs_are_refused(spec):
    with pytest.raises(UsageError):
        make_inner_code(spec, 100_000)


@given(st.sampled_from(BOTH + QUATERNARY), st.integers(-1, 12), st.text("0179:,/x@", max_size=3))
def test_damaged_specs_and_tiny_lengths_give_a_code_or_an_error(spec, length, damage):
    try:
        assert make_inner_code(spec + damage, length, allow_files=False).length == length
    except DnacodeError as error:
        assert str(error)
