"""How close the pool's outer codes come to capacity without turbo rounds, and what they cost."""

import time
from typing import Any

import numpy as np

from dnacode.outer.base import OuterCode
from dnacode.outer.catalogue import longest_codeword, make_outer_code
from dnacode.outer.ldpc import LdpcCode, Profile
from dnacode.synthesis.presets import PRESETS
from pipelines.pool_channel import PoolChannel
from pipelines.record import parse_options, save_results

RATES = (0.08, 0.15, 0.3, 0.55, 0.74, 0.84, 0.93)
# The family, the field, the symbols, and the preset whose profiles are used.
CASES = (
    ("ldpc", 4, 500_000, "illumina"),
    ("ldpc", 4, 500_000, "nanopore"),
    ("ldpc", 4, 20_000, "illumina"),
    ("ldpc", 16, 100_000, "nanopore"),
    ("ldpc", 2, 200_000, "nanopore"),
    ("polar", 4, 32_768, "nanopore"),
)
ITERATIONS_A_STEP = 25
RESIDUAL_ERRORS = 12  # that the layer above the outer code is left to clean up


def gap_to_capacity(code: OuterCode, words: int, seed: int) -> dict[str, Any]:
    """Add reads a few at a time, decoding on from where it stopped, until all words come back."""
    rng, rate = np.random.default_rng(seed), code.dimension / code.length
    messages = rng.integers(code.field_size, size=(words, code.dimension), dtype=np.uint8)
    channel = PoolChannel(code.encode(messages), code.field_size, seed)
    margin, state, wrong, steps = 0.02 * min(1 - rate, 0.35), None, messages.size, 0
    while wrong > RESIDUAL_ERRORS and rate + margin < 1:
        channel.raise_capacity(rate + margin)
        result = code.decode(channel.probabilities, ITERATIONS_A_STEP, state)
        state, wrong = result.state, int((result.messages != messages).sum())
        margin, steps = margin * 1.06, steps + 1
    gap = 1 - rate / float(channel.capacity)
    return {"gap": gap, "erased": channel.erased, "symbol_errors": wrong, "steps": steps}


def ldpc_costs(length: int, rate: float, field_size: int, profile: Profile) -> dict[str, float]:
    """Measure the CPU time to build an LDPC code, and to iterate on an input beyond decoding."""
    start = time.process_time()
    code = LdpcCode(length, int(rate * length), field_size, profile)
    built = time.process_time()
    channel = PoolChannel(np.zeros((1, length), np.uint8), field_size, 0)
    channel.raise_capacity(0.9 * rate)
    times = []
    for iterations in (1, 1, 11):
        begun = time.process_time()
        code.decode(channel.probabilities, iterations)
        times.append(time.process_time() - begun)
    edges = len(code.graph.rows) * code.graph.size
    return {
        "construction_seconds": built - start,
        "edges_a_symbol": edges / length,
        "nanoseconds_an_edge": (times[2] - times[1]) / 10 / edges * 1e9,
    }


def main() -> None:
    options = parse_options(__doc__)
    quick_cases = (CASES[2], ("polar", 4, 4096, "nanopore"))
    rows = []
    for family, field_size, symbols, preset in quick_cases if options.quick else CASES:
        length = min(symbols, longest_codeword(family))
        for rate in RATES[4:5] if options.quick else RATES:
            profile = PRESETS[preset].profile(rate, field_size)
            code = make_outer_code(family, length, int(rate * length), field_size, profile)
            row = {"family": family, "field_size": field_size, "length": length, "rate": rate}
            row |= {"preset": preset} | gap_to_capacity(code, symbols // length, options.seed)
            if family == "ldpc":
                row |= ldpc_costs(length, rate, field_size, profile)
            print(row, flush=True)
            rows.append(row)
    save_results(options.results / "outer_codes.json", options.seed, rows)


if __name__ == "__main__":
    main()
