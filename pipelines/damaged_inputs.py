"""Damaged inputs never give wrong bytes, a traceback or a hang.

Each case damages the reads or the header of a small pool, runs `dnacode decode`, and checks how
it ended. A failing case is named by its number, which is also its seed. A hang ends the run.
"""

import faulthandler
import gzip
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from click.testing import CliRunner

from dnacode.cli.main import main as dnacode
from dnacode.core.sequences import Bases, Reads
from dnacode.flows.encode import encode_file
from dnacode.flows.simulate import Sequencing, simulate_reads
from dnacode.format.envelope import seal
from dnacode.format.fragments import split
from dnacode.format.units import units_of
from dnacode.format.v1.header import Header
from dnacode.reads.files.clustered import read_references
from dnacode.recovery.header.joining import headers_in
from dnacode.recovery.header.units import find_units
from dnacode.synthesis.spreading import strand_of_each_row
from pipelines.record import parse_options, save_results

_SECONDS_A_CASE = 120
_STANDARD_ERROR = 2  # `CliRunner` replaces `sys.stderr`
_ABSURD = (0, 1, 2, 3, 59, 255, 5000, 65535, 1 << 17, 1 << 22, 1 << 40, (1 << 62) - 1)
_ABSURD_CODES = ("", "nope", "marker:9999999", "conv:1/2:99", "tvc:@file", "poly:7777777,1", "tvc2")


@dataclass(frozen=True)
class Pool:
    content: bytes
    header: Header
    header_strands: Bases
    data_strands: Bases

    @property
    def strands(self) -> Bases:
        return np.vstack([self.header_strands, self.data_strands])


Damage = Callable[[Pool, Pool, np.random.Generator], bytes]


def make_pool(folder: Path, seed: int) -> Pool:
    rng = np.random.default_rng(seed)
    content = rng.bytes(1500) if seed % 2 else b"".join(rng.bytes(3) * 9 for _ in range(300))
    source, path = folder / f"{seed}.bin", folder / f"{seed}.fasta"
    source.write_bytes(content)
    count = encode_file(source, path, outer="polar" if seed == 3 else "ldpc").header_strands
    strands = read_references(path)
    header = Header.from_bytes(headers_in(Counter(find_units(strands, 0).fragments))[0])
    order = np.argsort(strand_of_each_row(header.num_groups, header.group_strands, count))
    rows = strands.bases.reshape(len(strands), -1)[order]
    return Pool(content, header, rows[-count:], rows[:-count])


def _sequenced(
    strands: Bases, rng: np.random.Generator, coverage: float = 6, channel: str = "nanopore"
) -> bytes:
    sequencing = Sequencing(coverage, channel, seed=int(rng.integers(1 << 30)))
    reads = simulate_reads(Reads.from_arrays(strands), sequencing).texts()
    return "".join(f"@r\n{read}\n+\n{'I' * len(read)}\n" for read in reads).encode()


def _under_header(sealed: bytes, pool: Pool, rng: np.random.Generator) -> bytes:
    units = units_of(split(sealed, 6)[1:40])
    filler = rng.integers(0, 4, (len(units), pool.header.insert_length - units.shape[1]), np.uint8)
    return _sequenced(np.vstack([np.hstack([units, filler]), pool.data_strands]), rng)


def too_few_reads(pool: Pool, other: Pool, rng: np.random.Generator) -> bytes:
    return _sequenced(pool.strands, rng, coverage=np.exp(rng.uniform(-4, 0.8)))


def too_noisy(pool: Pool, other: Pool, rng: np.random.Generator) -> bytes:
    rates = ",".join(f"{rate:.3f}" for rate in rng.uniform(0, 0.12, 3))
    return _sequenced(pool.strands, rng, 4, f"ids:{rates}")


def mixed_pools(pool: Pool, other: Pool, rng: np.random.Generator) -> bytes:
    foreign = other.strands if rng.random() < 0.3 else other.data_strands
    own = pool.strands if rng.random() < 0.7 else pool.header_strands
    return _sequenced(np.vstack([own, foreign]), rng)


def swapped_addresses(pool: Pool, other: Pool, rng: np.random.Generator) -> bytes:
    strands, length = pool.data_strands.copy(), pool.header.address_length
    swapped = np.flatnonzero(rng.random(len(strands)) < rng.random())
    strands[swapped, :length] = strands[rng.permutation(swapped), :length]
    return _sequenced(np.vstack([pool.header_strands, strands]), rng)


def spliced_strands(pool: Pool, other: Pool, rng: np.random.Generator) -> bytes:
    strands, cut = pool.data_strands.copy(), rng.integers(10, 140)
    spliced = np.flatnonzero(rng.random(len(strands)) < rng.random())
    strands[spliced, cut:] = strands[rng.permutation(spliced), cut:]
    return _sequenced(np.vstack([pool.header_strands, strands]), rng)


def damaged_header(pool: Pool, other: Pool, rng: np.random.Generator) -> bytes:
    strands = pool.header_strands.copy()
    hit = rng.random(strands.shape) < rng.uniform(0, 0.25)
    strands[hit] = rng.integers(0, 4, hit.sum())
    return _sequenced(np.vstack([strands, pool.data_strands]), rng)


def absurd_header_values(pool: Pool, other: Pool, rng: np.random.Generator) -> bytes:
    names = [field.name for field in fields(pool.header)]
    numbers = [name for name in names if isinstance(getattr(pool.header, name), int)]
    changes: dict = {
        str(name): int(rng.choice(_ABSURD)) for name in rng.choice(numbers, rng.integers(3))
    }
    if not changes:
        changes["inner"] = str(rng.choice(_ABSURD_CODES))
    if rng.random() < 0.2:
        changes |= {"num_groups": 1 << 17, "address_length": 20}
    return _under_header(replace(pool.header, **changes).to_bytes(), pool, rng)


def garbled_header_bytes(pool: Pool, other: Pool, rng: np.random.Generator) -> bytes:
    body = bytearray(pool.header.to_bytes()[3:-4])
    for at in rng.integers(0, len(body), rng.integers(1, 4)):
        body[at] = rng.integers(256)
    body = body[: rng.integers(len(body))] if rng.random() < 0.2 else body
    return _under_header(seal(1 if rng.random() < 0.8 else 9, bytes(body)), pool, rng)


def damaged_file(pool: Pool, other: Pool, rng: np.random.Generator) -> bytes:
    text = _sequenced(pool.strands, rng)
    raw = bytearray(gzip.compress(text, 1, mtime=0) if rng.random() < 0.4 else text)
    for at in rng.integers(0, len(raw), rng.choice([0, 1, 30])):
        raw[at] = rng.integers(256)
    return bytes(raw[: rng.integers(len(raw) + 1)] if rng.random() < 0.6 else raw)


def something_else(pool: Pool, other: Pool, rng: np.random.Generator) -> bytes:
    shape = rng.integers(1, 400), rng.integers(1, 600)
    return _sequenced(rng.integers(0, rng.integers(1, 5), shape, np.uint8), rng, 2)


DAMAGES: list[Damage] = [
    too_few_reads,
    too_noisy,
    mixed_pools,
    swapped_addresses,
    spliced_strands,
    damaged_header,
    absurd_header_values,
    garbled_header_bytes,
    damaged_file,
    something_else,
]


def run_case(number: int, pools: list[Pool], folder: Path) -> str:
    """Decode one damaged input, and return `exit N` for an orderly end or else what went wrong."""
    rng = np.random.default_rng(number)
    pool, other = (pools[at] for at in rng.permutation(len(pools))[:2])
    reads, output = folder / "reads.fastq", folder / f"output-{number}"
    reads.write_bytes(DAMAGES[number % len(DAMAGES)](pool, other, rng))
    arguments = [
        "decode",
        str(reads),
        "-o",
        str(output),
        "--json",
        str(folder / "r.json"),
        "--force",
    ]
    # A hang ends the process with every thread's stack, even from inside a compiled kernel.
    faulthandler.dump_traceback_later(_SECONDS_A_CASE, exit=True, file=_STANDARD_ERROR)
    try:
        result = CliRunner().invoke(dnacode, arguments)
    finally:
        faulthandler.cancel_dump_traceback_later()
    if result.exception is not None and not isinstance(result.exception, SystemExit):
        return f"case {number} raised {result.exception!r}"
    if result.exit_code == 0 and output.read_bytes() != pool.content:
        return f"case {number} gave wrong bytes"
    if result.exit_code != 0 and (output.exists() or "error: " not in result.output):
        return f"case {number} failed without a message, or left a file"
    return f"exit {result.exit_code}"


def run(cases: range) -> dict[str, Counter[str]]:
    outcomes: dict[str, Counter[str]] = {damage.__name__: Counter() for damage in DAMAGES}
    with TemporaryDirectory() as name:
        pools = [make_pool(Path(name), seed) for seed in range(4)]
        for number in cases:
            outcomes[DAMAGES[number % len(DAMAGES)].__name__][
                run_case(number, pools, Path(name))
            ] += 1
    return outcomes


def main() -> None:
    options = parse_options(__doc__)
    outcomes = run(range(options.seed, options.seed + (30 if options.quick else 600)))
    save_results(options.results / "damaged_inputs.json", options.seed, outcomes)
    faults = [
        what for counts in outcomes.values() for what in counts if not what.startswith("exit")
    ]
    for damage, counts in outcomes.items():
        print(damage, dict(counts))
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
