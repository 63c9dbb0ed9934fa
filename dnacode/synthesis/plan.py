"""Choosing a pool's codes and sizes. This is the encoder's policy, not part of the format.

Only +, -, x, / and square roots touch floats here, so every machine makes the same choices.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from dnacode.errors import UsageError
from dnacode.format.fragments import fragments_needed
from dnacode.format.units import unit_shape
from dnacode.format.written import (
    MOST_GROUPS,
    OUTER_FAMILIES,
    Header,
    Payload,
)
from dnacode.inner.catalogue import make_inner_code
from dnacode.inner.code import InnerCode
from dnacode.outer.catalogue import longest_codeword
from dnacode.synthesis.avoidance import refuse_commonest
from dnacode.synthesis.design import Design
from dnacode.synthesis.limits import acceptance_of
from dnacode.synthesis.presets import PRESETS, Preset

LOWEST_RATE, HIGHEST_RATE = 0.06, 0.98
SMALL_FILE_BYTES = 50_000

_LOWEST_PADDED_RATE = 1 / 128
_LEAST_ACCEPTANCE = 4
_HEADER_FAILURES = 1e-3
_READABLE = 0.9  # header strands that decode, for each data strand's worth of information
_WARY_BYTES, _SMALL_WARINESS = 15_000, 0.25
_MOST_SPARE = 0.8  # a tiny pool has more spare strands than its coverage will ever call on
_GROUP_BYTES = 128_000
_GROUP_BASES = 1_500_000
_PADDED_GROUP_BASES = 1_600_000  # a few spare strands do not split the groups anew


class Plan(NamedTuple):
    header: Header
    header_strands: int
    outer_rate: float
    coverage: float  # at which it should decode

    @property
    def strands(self) -> int:
        return self.header.num_strands + self.header_strands


def plan_pool(design: Design, payload: Payload, name: str, room: int | None = None) -> Plan:
    """`room` is the number of strands that `padded` will be asked for, which all need addresses."""
    preset, length = PRESETS[design.preset], design.insert_length
    density = design.density or preset.default_density
    if design.coverage is not None:
        density = preset.density_for(design.coverage)
    acceptance = _acceptance(replace(design, density=None, coverage=None))
    strands = max(1.0, 8 * payload.stored_size / (density * length))
    address_length = _address_length((room or strands * 1.02) + 200, acceptance)
    inner = _inner_code(design, preset, density, address_length)
    strand_bits = inner.num_symbols * inner.symbol_bits
    # The presets are measured on the default codes; this scales a density from them to ours.
    scale = _density_scale(design, preset, density, strand_bits)
    if payload.stored_size >= SMALL_FILE_BYTES // 4:  # smaller files have spare strands instead
        scale /= _luck(strands, density)
    if design.density is None:
        density *= scale
        address_length = _address_length(strands / scale * 1.02 + 200, acceptance)
        inner = make_inner_code(inner.name, length - address_length)
        strand_bits = inner.num_symbols * inner.symbol_bits
    rate = density * length / strand_bits
    _check_rate(rate, density, inner, design)

    draft = Header(
        *(length, address_length, acceptance, 0, 1, 1, 0, OUTER_FAMILIES.index(design.outer)),
        *(0, 0, 0, int(payload.compressed), payload.stored_size, payload.file_size),
        *(payload.sha256, inner.name, name, design.head, design.tail),
    )
    header, header_strands = _sized(draft, density, inner)
    rate = 16 * header.group_words / (header.group_strands * strand_bits)
    _check_rate(max(rate, LOWEST_RATE), density, inner, design)
    if design.outer == "ldpc":
        low, high, share = preset.profile(rate, inner.symbol_size)
        header = replace(header, low_degree=low, high_degree=high, high_share=share)
    if header.num_groups > MOST_GROUPS:
        raise UsageError("the file is too large for one pool; split it")
    header.check()
    return Plan(header, header_strands, rate, preset.coverage_for(density / scale))


def padded(plan: Plan, strands: int) -> Plan:
    """The plan with more strands for the outer code; what rounding leaves goes to the header."""
    header, data_strands = plan.header, strands - plan.header_strands
    inner = make_inner_code(header.inner, header.insert_length - header.address_length)
    if data_strands // header.num_groups * header.insert_length > _PADDED_GROUP_BASES:
        header = replace(header, num_groups=-(-data_strands * header.insert_length // _GROUP_BASES))
    if header.num_groups > MOST_GROUPS:
        raise UsageError(f"{strands:,} strands are too many for one pool")
    header = replace(header, group_strands=data_strands // header.num_groups)
    bits = header.group_strands * inner.num_symbols * inner.symbol_bits
    # A long code with next to no message has tiny circulants, and takes minutes to build.
    lengthening = int(_LOWEST_PADDED_RATE * bits) // 16 - header.chunk_bytes // 2
    parity = max(_parity_words(header, header.group_strands, inner), min(lengthening, 2048))
    header = replace(header, parity_words=parity)
    header.check()
    rate = 16 * header.group_words / bits
    return Plan(header, strands - header.num_strands, rate, plan.coverage)


@lru_cache(maxsize=4)
def _acceptance(design: Design) -> int:
    acceptance = acceptance_of(design.screen(), design.insert_length)
    if acceptance < _LEAST_ACCEPTANCE:
        if design.limits.motifs:
            # If the other limits are at fault already, this says so.
            _acceptance(replace(design, limits=replace(design.limits, motifs=())))
            refuse_commonest(design, "hardly any strand would be free")
        raise UsageError(
            f"hardly any strand of {design.length} bases meets the synthesis limits; use shorter "
            "strands, looser limits or other primers"
        )
    return min(acceptance, 1023)


def _address_length(strands: float, acceptance: int) -> int:
    """Enough scramblings that all strands find one, nineteen times in twenty."""
    attempts, unplaced = 0, strands
    while unplaced > 0.05:
        attempts, unplaced = attempts + 1, unplaced * (1 - acceptance / 1024)
    return -(-int(strands * attempts).bit_length() // 2)


def _inner_code(design: Design, preset: Preset, density: float, address_length: int) -> InnerCode:
    body = design.insert_length - address_length
    # A strand's two ends steady it as two pilots would, and a long strand has fewer ends a base.
    pilots = round(preset.pilot_share(density) * body + max(0, 2 * (body - 142) / 142))
    return make_inner_code(design.inner or (f"pilot:{pilots}" if pilots else "none"), body)


def _density_scale(design: Design, preset: Preset, density: float, strand_bits: int) -> float:
    usual_bits_per_base = 2 * (1 - 9 / 150) * (1 - preset.pilot_share(density))
    scale = min(1.0, strand_bits / design.insert_length / usual_bits_per_base)
    # Short polar codewords stay further from capacity than one long LDPC codeword.
    return scale * (0.85 if design.outer == "polar" else 1)


def _luck(strands: float, density: float) -> float:
    """The margin that a pool needs for having fewer strands than those that were measured."""
    return 1 + 1.3 * (2 - density) * max(0, 1 / math.sqrt(strands) - 1 / math.sqrt(2500))


def _check_rate(rate: float, density: float, inner: InnerCode, design: Design) -> None:
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise UsageError(
            f"density {density:.3g} with inner code {inner.name[:40]} and {design.insert_length} "
            f"bases a strand needs an outer rate of {rate:.2f}, outside {LOWEST_RATE} to "
            f"{HIGHEST_RATE}; choose a {'lower' if rate > HIGHEST_RATE else 'higher'} density"
        )


def _sized(draft: Header, density: float, inner: InnerCode) -> tuple[Header, int]:
    """The header with its groups filled in, and the number of header strands."""
    size, length = draft.stored_size, draft.insert_length
    groups = max(1, -(-size // _GROUP_BYTES), math.ceil(8 * size / density / _GROUP_BASES))
    groups += groups > 1 and groups % 2  # so that two threads finish together
    draft = replace(draft, num_groups=groups)
    strands = int(8 * size / (density * length))
    draft = replace(draft, parity_words=_parity_words(draft, strands // groups, inner))
    if size >= SMALL_FILE_BYTES:
        header_strands = _header_strands(
            replace(draft, group_strands=strands // groups), inner, density
        )
        group_strands = (strands - header_strands) // groups
        # What rounding left over goes to the header.
        return replace(draft, group_strands=group_strands), strands - groups * group_strands
    # Luck matters more among few strands, so a small file gets a margin in place of its density.
    bare = 16 * draft.group_words / (density * length)
    margin = (20 + 2.5 * math.sqrt(bare)) * (1 - size / SMALL_FILE_BYTES)
    header = replace(draft, group_strands=math.ceil(bare + margin))
    return header, _header_strands(header, inner, density)


def _parity_words(header: Header, group_strands: int, inner: InnerCode) -> int:
    words = header.chunk_bytes // 2
    codewords = -(-group_strands * inner.num_symbols // longest_codeword(header.outer))
    if codewords >= 16:
        return min((codewords + 32) // 48 * (words * 21 // 20 // codewords + 2), 1500)
    return 4 + words // 800


def _header_strands(header: Header, inner: InnerCode, density: float) -> int:
    """Enough that the header fails once in 1,000 runs at the data's own threshold."""
    words, per_strand = unit_shape(header.insert_length)
    needed = -(-fragments_needed(header.to_bytes(), words) // per_strand)
    # The data needs at least this share of its strands. A small pool can afford to be warier.
    strand_bits = inner.num_symbols * inner.symbol_bits
    rate = 16 * header.group_words / (header.group_strands * strand_bits)
    rate = min(max(rate, _MOST_SPARE * density * header.insert_length / strand_bits), 1)
    readable = rate * (_READABLE - _SMALL_WARINESS * max(1 - header.stored_size / _WARY_BYTES, 0))
    odds = [1.0] + [0.0] * (needed - 1)  # of each number of strands read, short of `needed`
    count = 0
    while math.fsum(odds) > _HEADER_FAILURES:
        odds = [
            same * (1 - readable) + fewer * readable
            for same, fewer in zip(odds, [0.0, *odds], strict=False)
        ]
        count += 1
    return count
