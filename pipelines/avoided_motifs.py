"""What avoiding ten enzymes costs: the highest density that decodes, with and without."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from Bio.Restriction.Restriction import RestrictionBatch
from Bio.Seq import Seq

from dnacode.decode import NotRecoveredError, decode_reads
from dnacode.encode import encode_file
from pipelines.record import parse_options, public_data, save_results
from pipelines.replay import Replay

# Three are not their own reverse complement, and so rule out twice as many strands.
ENZYMES = ("EcoRI", "BamHI", "HindIII", "XhoI", "XbaI", "PstI", "NdeI", "BsaI", "BsmBI", "BbsI")
COVERAGE = 5
_HIGHEST, _STEP = 1.64, 0.01


def sites_in(pool: Path) -> int:
    """By Biopython's own search, in both directions."""
    spacer = "N" * 30  # enzymes that cut beside their site are reported only with room to cut
    strands = Seq(spacer.join(["", *pool.read_text().split()[1::2], ""]))
    return sum(map(len, RestrictionBatch(ENZYMES).search(strands).values()))


def highest_density(
    replay: Replay, size: int, avoid: tuple[str, ...], seed: int, start: float
) -> dict[str, Any]:
    """Steps down from `start` until the file comes back."""
    content = np.random.default_rng(seed).bytes(size)
    with TemporaryDirectory() as name:
        source, pool, reads, output = (Path(name, f) for f in ("a", "a.fasta", "a.fastq", "b"))
        source.write_bytes(content)
        planned = encode_file(source, pool, coverage=COVERAGE, avoid=avoid).density
        for density in np.arange(start, 1, -_STEP).round(3).tolist():
            summary = encode_file(source, pool, density=density, avoid=avoid, force=True)
            replay.write_run(pool, reads, COVERAGE, seed)
            try:
                decode_reads(reads, output, threads=1)
            except NotRecoveredError:
                continue
            if output.read_bytes() == content:
                return {"planned": planned, "highest": summary.density, "sites": sites_in(pool)}
    raise RuntimeError("no density decodes")


def main() -> None:
    options = parse_options(__doc__)
    replay = Replay(public_data() / "cnr" / "test")
    size, trials, start = (4000, 1, 1.4) if options.quick else (50_000, 6, _HIGHEST)
    rows = []
    for avoid in ((), ENZYMES):
        seeds = range(options.seed, options.seed + trials)
        found = [highest_density(replay, size, avoid, seed, start) for seed in seeds]
        rows.append(
            {
                "avoid": avoid,
                "bytes": size,
                "coverage": COVERAGE,
                "planned_density": round(found[0]["planned"], 4),
                "highest_densities": [round(one["highest"], 4) for one in found],
                "mean_highest_density": round(float(np.mean([o["highest"] for o in found])), 4),
                "sites": sum(one["sites"] for one in found),
            }
        )
        print(rows[-1], flush=True)
    save_results(options.results / "avoided_motifs.json", options.seed, rows)


if __name__ == "__main__":
    main()
