"""Choosing a pool's codes and sizes. This is the encoder's policy, not part of the format.

Only +, -, x, / and square roots touch floats here, so every machine makes the same choices.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from dnacode.errors import UsageError
from dnacode.format.written import MOST_GROUPS, OUTER_FAMILIES, Header, Payload
from dnacode.inner.catalogue import make_inner_code
from dnacode.inner.code import InnerCode
from dnacode.outer.catalogue import longest_codeword
from dnacode.synthesis import risk
from dnacode.synthesis.design import LOWEST_DENSITY, Design
from dnacode.synthesis.presets import PRESETS, Preset
from dnacode.synthesis.scrambling import scrambler_for

LOWEST_RATE, HIGHEST_RATE = 0.06, 0.98
SMALL_FILE_BYTES = 50_000
USUAL_LOSS = 0.10  # survived by every pool, unless its user chooses otherwise
EDGE_MARGIN = 0.03  # of the strands that a run like the profile's leaves

_DENSITIES = [step / 1000 for step in range(round(1000 * LOWEST_DENSITY), 2000)]
_LOWEST_PADDED_RATE = 1 / 128
_PILOTED_RATE = 0.96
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

    @property
    def density(self) -> float:
        return 8 * self.header.stored_size / (self.strands * self.header.insert_length)

    @property
    def loss(self) -> float:
        """The share of strands that may be lost outright when the rest are read well."""
        of_header = risk.header_loss(risk.header_strands_needed(self.header), self.header_strands)
        return math.floor(1000 * min(risk.data_loss(self.header, self.inner), of_header)) / 1000

    @property
    def inner(self) -> InnerCode:
        return _code(self.header.inner, self.header.insert_length - self.header.address_length)


def plan_pool(design: Design, payload: Payload, name: str) -> Plan:
    """Plan the pool that meets all the design's targets.

    A loss comes on top of what a coverage, or a run, already takes from the pool.
    """
    asked, edge = design.loss, design.edge
    if edge and design.density is None:
        wanted = 1 - (1 - edge.loss) * (1 - EDGE_MARGIN) * (1 - (asked or 0))
        plan = _surviving(design, payload, name, max(wanted, USUAL_LOSS * (asked is None)))
        return plan._replace(coverage=edge.coverage)
    if asked is not None and design.density is None and design.coverage is None:
        return _surviving(design, payload, name, asked)
    plan = plan_at(design, payload, name)
    if design.density is not None:
        if asked is not None and plan.loss < asked:
            raise UsageError(
                f"{name}: at density {design.density:g} it survives a loss of {plan.loss:.1%}, not "
                f"{asked:.1%}; leave out the density"
            )
        return plan
    if asked is not None:
        wanted = 1 - (1 - plan.loss) * (1 - asked)
        return _surviving(design, payload, name, wanted)._replace(coverage=plan.coverage)
    return plan if plan.loss >= USUAL_LOSS else _surviving(design, payload, name, USUAL_LOSS)


def plans_around(
    design: Design, payload: Payload, name: str, is_past: Callable[[Plan], bool], room: int = 0
) -> tuple[Plan | None, Plan | None]:
    """Find, as the density rises, the last plan before `is_past` holds and the first after."""
    plans: dict[float, Plan] = {}
    refusals: list[UsageError] = []

    def past(density: float) -> bool:
        try:
            dense = replace(design.without_targets(), density=density)
            plans[density] = plan_at(dense, payload, name, room)
        except UsageError as refusal:
            refusals.append(refusal)
            return True
        return is_past(plans[density])

    place = bisect_left(_DENSITIES, True, key=past)
    if not plans:
        raise refusals[-1]
    before, after = [0.0, *_DENSITIES, 0.0][place : place + 2]
    return plans.get(before), plans.get(after)


def _surviving(design: Design, payload: Payload, name: str, loss: float) -> Plan:
    plan, safest = plans_around(design, payload, name, lambda plan: plan.loss < loss)
    if plan is None:
        assert safest
        raise UsageError(
            f"{name}: no density survives a loss of {loss:.1%} in all; the most is "
            f"{safest.loss:.1%}"
        )
    return plan


def plan_at(design: Design, payload: Payload, name: str, room: int = 0) -> Plan:
    """Plan by the design's density or coverage alone.

    `room` is the number of strands that `padded` will be asked for, which all need addresses.
    """
    preset, length = PRESETS[design.preset], design.insert_length
    density = design.density or preset.default_density
    if design.coverage is not None:
        density = preset.density_for(design.coverage)
    acceptance = scrambler_for(design).acceptance
    strands = max(1.0, 8 * payload.stored_size / (density * length))
    address_length = _address_length((room or strands * 1.02) + 200, acceptance)
    inner = _inner_code(design, preset, density, address_length)
    # The presets are measured on the default codes; this scales a density from them to ours.
    scale = _density_scale(design, preset, density, inner.num_symbols * inner.symbol_bits)
    if design.density is None:
        density *= scale
        address_length = _address_length(strands / scale * 1.02 + 200, acceptance)
        inner = _code(inner.name, length - address_length)
    _check_rate(density * length / (inner.num_symbols * inner.symbol_bits), density, inner, design)

    draft = Header(
        *(length, address_length, acceptance, 0, 1, 1, 0, OUTER_FAMILIES.index(design.outer)),
        *(0, 0, 0, int(payload.compressed), payload.stored_size, payload.file_size),
        *(payload.sha256, inner.name, name, design.head, design.tail),
    )
    header, header_strands = _sized(draft, density, inner, preset)
    _check_rate(max(_rate(header, inner), LOWEST_RATE), density, inner, design)
    if header.num_groups > MOST_GROUPS:
        raise UsageError("the file is too large for one pool; split it")
    header.check()
    return Plan(header, header_strands, _rate(header, inner), preset.coverage_for(density / scale))


def padded(plan: Plan, strands: int) -> Plan:
    """Pad the plan with strands for the outer code; what rounding leaves goes to the header."""
    header, data_strands = plan.header, strands - plan.header_strands
    inner = plan.inner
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
    return Plan(header, strands - header.num_strands, _rate(header, inner), plan.coverage)


_code = lru_cache(maxsize=64)(make_inner_code)


def _rate(header: Header, inner: InnerCode) -> float:
    return 16 * header.group_words / (header.group_strands * inner.num_symbols * inner.symbol_bits)


def _address_length(strands: float, acceptance: int) -> int:
    """Size the address so that all strands find a scrambling, nineteen times in twenty."""
    attempts, unplaced = 0, strands
    while unplaced > 0.05:
        attempts, unplaced = attempts + 1, unplaced * (1 - acceptance / 1024)
    return -(-int(strands * attempts).bit_length() // 2)


def _inner_code(design: Design, preset: Preset, density: float, address_length: int) -> InnerCode:
    body = design.insert_length - address_length
    # A strand's two ends steady it as two pilots would, and a long strand has fewer ends a base.
    pilots = round(preset.pilot_share(density) * body + max(0, 2 * (body - 142) / 142))
    # One is needed to test an address, but near rate 1 it would take much of what the outer code
    # has left to mend lost strands.
    room = max(int(body - density * design.insert_length / 2 / _PILOTED_RATE), 0)
    pilots = min(max(pilots, 1), room)
    if design.inner:
        return make_inner_code(design.inner, body)  # it may name a file, so it is never cached
    return _code(f"pilot:{pilots}" if pilots else "none", body)


def _density_scale(design: Design, preset: Preset, density: float, strand_bits: int) -> float:
    usual_bits_per_base = 2 * (1 - 9 / 150) * (1 - preset.pilot_share(density))
    scale = min(1.0, strand_bits / design.insert_length / usual_bits_per_base)
    # Short polar codewords stay further from capacity than one long LDPC codeword.
    return scale * (0.85 if design.outer == "polar" else 1)


def _check_rate(rate: float, density: float, inner: InnerCode, design: Design) -> None:
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise UsageError(
            f"density {density:.3g} with inner code {inner.name[:40]} and {design.insert_length} "
            f"bases a strand needs an outer rate of {rate:.2f}, outside {LOWEST_RATE} to "
            f"{HIGHEST_RATE}; choose a {'lower' if rate > HIGHEST_RATE else 'higher'} density"
        )


def _sized(draft: Header, density: float, inner: InnerCode, preset: Preset) -> tuple[Header, int]:
    """Fill in the header's groups and outer code, and count the header strands."""
    size, length = draft.stored_size, draft.insert_length
    strands = int(8 * size / (density * length))

    def with_strands(header: Header, count: int) -> Header:
        header = replace(header, group_strands=count)
        header = replace(header, parity_words=_parity_words(header, count, inner))
        if header.outer != "ldpc":
            return header
        low, high, share = preset.profile(_rate(header, inner), inner.symbol_size)
        return replace(header, low_degree=low, high_degree=high, high_share=share)

    groups = max(1, -(-size // _GROUP_BYTES), math.ceil(8 * size / density / _GROUP_BASES))
    groups += groups > 1 and groups % 2  # so that two threads finish together
    draft = replace(draft, num_groups=groups)
    if size >= SMALL_FILE_BYTES:
        header_strands = _header_strands(with_strands(draft, strands // groups), inner, density)
        header = with_strands(draft, (strands - header_strands) // groups)
        return header, strands - header.num_strands  # what rounding left over goes to the header
    # Luck matters more among few strands, so a small file gets as many as make it as safe as a
    # larger one of this density.
    larger = replace(draft, stored_size=SMALL_FILE_BYTES)
    larger = with_strands(larger, math.ceil(8 * SMALL_FILE_BYTES / (density * length * groups)))
    wanted, least = risk.data_loss(larger, inner), strands // groups + 1

    def is_safe(count: int) -> bool:
        header = with_strands(draft, count)
        return _rate(header, inner) <= HIGHEST_RATE and risk.data_loss(header, inner) >= wanted

    counts = range(least, least + least // 8 + 127)
    header = with_strands(draft, least + bisect_left(counts, True, key=is_safe))
    return header, _header_strands(header, inner, density)


def _parity_words(header: Header, group_strands: int, inner: InnerCode) -> int:
    words = header.chunk_bytes // 2
    codewords = -(-group_strands * inner.num_symbols // longest_codeword(header.outer))
    if codewords >= 16:
        return min((codewords + 32) // 48 * (words * 21 // 20 // codewords + 2), 1500)
    return 4 + words // 800


def _header_strands(header: Header, inner: InnerCode, density: float) -> int:
    """Count enough that the header seldom fails at the data's own threshold."""
    # The data needs at least this share of its strands. A small pool can afford to be warier.
    strand_bits = inner.num_symbols * inner.symbol_bits
    rate = _MOST_SPARE * density * header.insert_length / strand_bits
    rate = min(max(_rate(header, inner), rate), 1)
    readable = max(_READABLE * rate, 2 * rate - 1)  # near rate 1, only a good run will do at all
    readable -= rate * _SMALL_WARINESS * max(1 - header.stored_size / _WARY_BYTES, 0)
    return risk.strands_to_read(risk.header_strands_needed(header), readable)
