"""What avoiding ten enzymes costs: the density for one coverage, with and without them."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from Bio.Restriction.Restriction import RestrictionBatch
from Bio.Seq import Seq

from dnacode.flows.decode import NotRecoveredError, decode_reads
from dnacode.flows.encode import encode_file
from pipelines.record import parse_options, public_data, save_results
from pipelines.replay import Replay

# Three are not their own reverse complement, and so rule out twice as many strands.
ENZYMES = ("EcoRI", "BamHI", "HindIII", "XhoI", "XbaI", "PstI", "NdeI", "BsaI", "BsmBI", "BbsI")
COVERAGE = 5


def sites_in(pool: Path) -> int:
    """Count the enzymes' sites in a pool by Biopython's own search, in both directions."""
    spacer = "N" * 30  # enzymes that cut beside their site are reported only with room to cut
    strands = Seq(spacer.join(["", *pool.read_text().split()[1::2], ""]))
    return sum(map(len, RestrictionBatch(ENZYMES).search(strands).values()))


def trial(replay: Replay, size: int, avoid: tuple[str, ...], seed: int) -> dict[str, float]:
    content = np.random.default_rng(seed).bytes(size)
    with TemporaryDirectory() as name:
        source, pool, reads, output = (Path(name, f) for f in ("a", "a.fasta", "a.fastq", "b"))
        source.write_bytes(content)
        summary = encode_file(source, pool, coverage=COVERAGE, avoid=avoid)
        replay.write_run(pool, reads, COVERAGE, seed)
        try:
            report = decode_reads(reads, output, threads=1)
        except NotRecoveredError as error:
            report = error.report
        return {
            "density": summary.density,
            "recovered": report.recovered and output.read_bytes() == content,
            # What the reads tell the outer code: it would fall if the strands read worse.
            "first_pass_bits_per_base": sum(g.bits_received for g in report.groups) / summary.bases,
            "sites": sites_in(pool),
        }


def main() -> None:
    options = parse_options(__doc__)
    replay = Replay(public_data() / "cnr" / "test")
    size, count = (2000, 1) if options.quick else (100_000, 10)
    rows: list[dict[str, Any]] = []
    for avoid in ((), ENZYMES):
        trials = [trial(replay, size, avoid, options.seed + number) for number in range(count)]
        means = {key: round(float(np.mean([one[key] for one in trials])), 4) for key in trials[0]}
        rows.append({"avoid": avoid, "bytes": size, "coverage": COVERAGE, "trials": count} | means)
        print(rows[-1], flush=True)
    save_results(options.results / "avoided_motifs.json", options.seed, rows)


if __name__ == "__main__":
    main()
