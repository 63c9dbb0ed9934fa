"""Synthesis, amplification, dilution and sequencing in dt4dds, as the codec benchmark sets them.

A program of its own, run by `codec_benchmark.py`: WORKFLOW POOL.fasta FOLDER MOLECULES PAIRS SEED.
"""

import sys
from pathlib import Path
from typing import Any

_HANDLES = ["ACACGACGCTCTTCCGATCT", "AGACGTGTGCTCTTCCGATCT"]
_LIBRARY_PRIMERS = [
    "AATGATACGGCGACCACCGAGATCTACACTCTTTCCCT" + _HANDLES[0],
    "CAAGCAGAAGACGGCATACGAGATCGTGATGTGACTGGAGTTC" + _HANDLES[1],
]
_MOLECULES_MADE = 1000  # a strand


def main() -> None:
    import dt4dds

    workflow, fasta, folder = sys.argv[1:4]
    molecules, pairs, seed = map(float, sys.argv[4:7])
    strands, presets = Path(fasta).read_text().split()[1::2], dt4dds.settings.defaults
    dt4dds.config.set_random_seed(int(seed))
    dt4dds.properties.set_property_settings(
        presets.SequenceProperties(
            efficiency_distribution="normal", efficiency_params={"loc": 1.0, "scale": 0.0051}
        )
    )
    evenly = dict.fromkeys(("deletion_length_bias", "deletion_read_bias"))
    if workflow == "best":
        vendor, polymerase = presets.ArraySynthesis_Twist(**evenly), presets.PCR_Q5()
    else:
        skew = {"mean": 0, "sigma": 0.94}
        vendor = presets.ArraySynthesis_CustomArray(oligo_distribution_params=skew, **evenly)
        polymerase = presets.PCR_Taq()

    def pcr(sample: Any, primers: list[str], microlitres: int, cycles: int) -> Any:
        sample.volume = microlitres
        reaction = {"volume": 20, "efficiency_mean": 0.95, "n_cycles": cycles}
        settings = polymerase(primers=primers, template_volume=microlitres, **reaction)
        return dt4dds.processes.PCR(settings).process(sample)

    synthesiser = dt4dds.processes.ArraySynthesis(vendor)
    synthesiser.process(strands)
    made = synthesiser.sample_by_counts(_MOLECULES_MADE * len(strands))
    stock = pcr(dt4dds.generators.attach_primers_to_pool(made, *_HANDLES), _HANDLES, 1, 15)
    stored = stock.sample_by_counts(molecules * len(strands), remove_sampled_oligos=False)
    run = {"n_reads": pairs * len(strands), "read_length": 150, "read_mode": "paired-end"}
    instrument = dt4dds.processes.SBSSequencing(
        presets.iSeq100(output_directory=Path(folder), **run)
    )
    instrument.process(pcr(stored, _LIBRARY_PRIMERS, 5, 25))


if __name__ == "__main__":
    main()
