"""Small pools and sequencing runs for the tests of whole flows."""

import numpy as np
from click.testing import CliRunner

from dnacode.cli.main import main
from dnacode.flows.encode import encode_file
from dnacode.flows.simulate import Sequencing, simulate_file
from dnacode.synthesis.spreading import strand_of_each_row

PRIMERS = "ACACGACGCTCTTCCGATCT,AGACGTGTGCTCTTCCGATC"
OTHER_PRIMERS = "GTTCAGAGTTCTACAGTCCG,TGGAATTCTCGGGTGCCAAG"


def random_bytes(size, seed=0):
    return np.random.default_rng(seed).bytes(size)


def make_pool(folder, content, name="file.bin", **options):
    source, pool = folder / name, folder / f"{name}.fasta"
    source.write_bytes(content)
    summary = encode_file(source, pool, **options)
    source.unlink()
    return pool, summary


def sequence(pool, coverage=6, seed=0, **options):
    reads = pool.with_suffix(f".{coverage}-{seed}.fastq")
    simulate_file(pool, reads, Sequencing(coverage, seed=seed, **options))
    return reads


def strands_of(pool):
    return pool.read_text().split()[1::2]


def run(*arguments, **options):
    """A command's result; an exception is a traceback that a user would have seen."""
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False, **options)


def strands_by_group(pool, summary, groups=1):
    """The header strands, then the data strands in the order of their numbers."""
    data = summary.strands - summary.header_strands
    numbers = strand_of_each_row(groups, data // groups, summary.header_strands)
    rows = np.array(strands_of(pool))[np.argsort(numbers)].tolist()
    return rows[data:] + rows[:data]
