"""The experiments of Srinivasavaradhan et al., beside the results that they saved.

The full run needs the CNR clusters (data/README.md). The quick one uses simulated reads only.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dnacode.channel.base import IdsChannel
from dnacode.channel.transmit import transmit
from dnacode.decoders.base import Decoder
from dnacode.decoders.betas import Betas, Source
from dnacode.decoders.bmala import BmalaDecoder
from dnacode.decoders.joint import JointDecoder
from dnacode.decoders.separate import SeparateDecoder
from dnacode.decoders.trellis_bma import TrellisBmaDecoder
from dnacode.evaluation.beta_tuning import tune_betas
from dnacode.evaluation.dataset import Dataset, load_dataset
from dnacode.evaluation.metrics import bcjr_once_rates, hamming_errors, mean
from dnacode.evaluation.offsets import offsets_for, random_messages
from dnacode.inner.catalogue import make_inner_code
from dnacode.inner.code import InnerCode, Symbols
from dnacode.sequences import Bases
from pipelines.record import parse_options, public_data, save_results
from pipelines.trellis_bma_figures import plot_codes, plot_decoders

Row = dict[str, Any]

LENGTH = 110
CHANNEL = IdsChannel(0.017, 0.02, 0.022)
READS = (2, 3, 4, 6, 10)
JOINT_READS = 3
CODES = ("none", "marker:6", "marker:10")
REDUNDANCIES = (3, 6, 10, 16, 22, 28, 36, 44, 54)
APPENDIX_D = Betas(1, 0.1, 0, 1)

# From github.com/microsoft/TrellisBMA, by number of reads: Hamming error, and bits per base.
AUTHORS: dict[tuple[str, str, str, str], dict[int, float]] = {
    ("real", "none", "bmala", "hamming"): {2: 0.371, 3: 0.232, 4: 0.166, 6: 0.089, 10: 0.049},
    ("real", "none", "separate", "hamming"): {2: 0.334, 3: 0.305, 4: 0.291, 6: 0.272, 10: 0.257},
    ("real", "none", "trellis-bma", "hamming"): {2: 0.351, 3: 0.188, 4: 0.129, 6: 0.07, 10: 0.04},
    ("real", "none", "joint", "hamming"): {2: 0.312, 3: 0.152},
    ("simulated", "none", "bmala", "hamming"): {2: 0.387, 3: 0.243, 4: 0.126, 6: 0.034, 10: 0.0024},
    ("simulated", "none", "trellis-bma", "hamming"): {
        2: 0.372, 3: 0.154, 4: 0.081, 6: 0.02, 10: 0.0012
    },
    ("simulated", "none", "joint", "hamming"): {2: 0.271, 3: 0.065},
    ("simulated", "marker:10", "separate", "hamming"): {
        2: 0.093, 3: 0.059, 4: 0.044, 6: 0.027, 10: 0.015
    },
    ("simulated", "marker:10", "joint", "hamming"): {2: 0.059, 3: 0.007},
    ("real", "none", "trellis-bma", "rate"): {2: 0.39, 4: 1.26, 6: 1.45, 10: 1.56},
    ("real", "marker:10", "trellis-bma", "rate"): {2: 1.48, 4: 1.65, 6: 1.71, 10: 1.73},
}  # fmt: skip


def simulated(count: int, rng: np.random.Generator) -> Dataset:
    strands = rng.integers(4, size=(count, LENGTH), dtype=np.uint8)
    return Dataset(transmit(strands, CHANNEL, max(READS), rng), strands)


def real(part: str) -> Dataset:
    folder = public_data() / "cnr" / part
    return load_dataset(folder / "Clusters.txt", folder / "Centers.txt")


def as_codewords(code: InnerCode, data: Dataset, seed: int) -> tuple[Symbols, Bases]:
    # A stream of its own: the one that drew simulated strands would give all-zero offsets.
    messages = random_messages(code, len(data.strands), np.random.default_rng([seed, 1]))
    return messages, offsets_for(code, messages, data.strands)


def measure(decoder: Decoder, data: Dataset, reads: int, seed: int) -> Row:
    """`hamming` and `rate` are each a mean over clusters, then its 95% interval."""
    code = decoder.code
    messages, offsets = as_codewords(code, data, seed)
    found = decoder.decode(data.clusters.first(reads), offsets)
    hamming = mean(hamming_errors(found.messages, messages), least=0)
    rate = mean(bcjr_once_rates(found.probabilities, messages, code))
    return {
        "code": code.name,
        "reads": reads,
        "clusters": len(messages),
        "symbols": messages.size,
        "symbol_errors": int(np.count_nonzero(found.messages != messages)),
        "hamming": [round(value, 5) for value in hamming],
        "rate": [round(value, 4) for value in rate],
    }


def compare_decoders(source: Source, spec: str, data: Dataset, seed: int) -> Iterator[Row]:
    code = make_inner_code(spec, LENGTH)
    decoders = {
        "separate": SeparateDecoder(code, CHANNEL),
        "bmala": BmalaDecoder(code, CHANNEL),
        "trellis-bma": TrellisBmaDecoder(code, CHANNEL, source=source),
        "joint": JointDecoder(code, CHANNEL),
    }
    if source == "real" and spec != "marker:6":
        decoders["trellis-bma, no doubt"] = TrellisBmaDecoder(code, CHANNEL, doubt=0)
    for name, decoder in decoders.items():
        for reads in READS:
            if name != "joint" or reads <= JOINT_READS:
                row = {"source": source, "decoder": name, **measure(decoder, data, reads, seed)}
                for figure in ("hamming", "rate"):
                    if reads in (theirs := AUTHORS.get((source, spec, name, figure), {})):
                        row[f"authors_{figure}"] = theirs[reads]
                yield row


def tuned(
    source: Source, spec: str, validation: Dataset, test: Dataset, reads: int, seed: int
) -> Row:
    code = make_inner_code(spec, LENGTH)
    messages, offsets = as_codewords(code, validation, seed)
    betas = tune_betas(code, CHANNEL, validation.clusters.first(reads), messages, offsets)
    row = measure(TrellisBmaDecoder(code, CHANNEL, betas), test, reads, seed)
    return {"source": source, "decoder": "trellis-bma, tuned", "betas": betas._asdict(), **row}


def compare_codes(data: Dataset, redundancy: int, seed: int) -> Iterator[Row]:
    # Spread over one base more than there is, the parities sit like the markers: none at the end.
    conv = f"conv:{LENGTH - redundancy}/{LENGTH + 1}"
    specs = {"marker": f"marker:{redundancy}", "conv": conv}
    for family, spec in specs.items():
        code = make_inner_code(spec, LENGTH)
        row = measure(TrellisBmaDecoder(code, CHANNEL, APPENDIX_D, doubt=0), data, 2, seed)
        yield {"family": family, "code_rate": round(code.num_symbols / LENGTH, 4), **row}


def main() -> None:
    options = parse_options(__doc__)
    seed, rng = options.seed, np.random.default_rng(options.seed)
    tests: dict[Source, Dataset] = {"simulated": simulated(30 if options.quick else 2000, rng)}
    source: Source = "simulated" if options.quick else "real"
    if not options.quick:
        tests["real"] = real("test")
    validation = simulated(10, rng) if options.quick else real("train")
    tuned_reads = READS[:1] if options.quick else READS
    redundancies = REDUNDANCIES[1:3] if options.quick else REDUNDANCIES

    decoders: list[Row] = []
    for spec in CODES:
        print(f"decoders on {spec}", flush=True)
        for name, data in tests.items():
            decoders += compare_decoders(name, spec, data, seed)
    for spec in ("none", "marker:10"):
        print(f"tuning on {spec}", flush=True)
        decoders += [tuned(source, spec, validation, tests[source], k, seed) for k in tuned_reads]
    codes = [row for each in redundancies for row in compare_codes(tests[source], each, seed)]

    save_results(options.results / "trellis_bma.json", seed, {"decoders": decoders, "codes": codes})
    for name in tests:
        rows = [row for row in decoders if row["source"] == name]
        plot_decoders(rows, options.figures / f"trellis_bma_{name}.png")
    plot_codes(codes, options.figures / "trellis_bma_codes.png")


if __name__ == "__main__":
    main()
