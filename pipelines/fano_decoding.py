"""Fano's algorithm against Viterbi's: Figures 3 and 4 of Banerjee, Lenz and Wachter-Zeh."""

from itertools import product
from pathlib import Path

from dnacode.channel.base import IdsChannel
from dnacode.decoders.sequential.fano import FanoDecoder
from dnacode.decoders.sequential.viterbi import ViterbiDecoder
from dnacode.evaluation.complexity import fano_reduction
from dnacode.evaluation.cutoff import cutoff_noise
from dnacode.inner.catalogue import make_inner_code
from pipelines.figures import panels, save_figure
from pipelines.record import parse_options, save_results
from pipelines.sequential_trials import Effort, Row, plot_curve, simulate

CODES = {"CC1": ("poly:1,3,3", 1), "CC2": ("poly:117,127,155", 6)}  # with their memories
BLOCK, NUM_BLOCKS, MAX_DRIFT = 3, 100, 30
SUBSTITUTIONS = (0.0, 0.02)
NOISES = (0.002, 0.005, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06)


def measure(name: str, substitution: float, noise: float, seed: int, quick: bool) -> list[Row]:
    """Both decoders at one point."""
    spec, memory = CODES[name]
    code = make_inner_code(spec, BLOCK * (NUM_BLOCKS + memory), alphabet=2)
    channel = IdsChannel.conditional(noise, noise, substitution, alphabet=2)
    limits = {"max_drift": MAX_DRIFT, "extra_insertions": 0}
    seeds = [seed, memory, round(1000 * substitution), round(1000 * noise)]
    fano = FanoDecoder(code, channel, step_size=4, max_steps=1_000_000, **limits)
    by_fano = simulate(fano, 1, seeds, Effort(16 if quick else 8000, 400, 1.5e7))
    by_fano["reduction"] = fano_reduction(code, by_fano["mean_steps"], MAX_DRIFT)
    viterbi = ViterbiDecoder(code, channel, **limits)
    by_viterbi = simulate(viterbi, 1, seeds, Effort(16 if quick else 2000, 400, 4e8))
    point = {"code": name, "substitution": substitution, "insertion": noise, "deletion": noise}
    return [{**point, "decoder": "fano", **by_fano}, {**point, "decoder": "viterbi", **by_viterbi}]


def plot(rows: list[Row], cutoffs: dict[float, float], path: Path) -> None:
    grid = panels(2, len(SUBSTITUTIONS))
    for (errors, savings), (substitution, cutoff) in zip(grid.T, cutoffs.items(), strict=True):
        for name, colour in zip(CODES, ("C0", "C1"), strict=True):
            where = {"code": name, "substitution": substitution}
            for decoder, line in (("fano", "-"), ("viterbi", "--")):
                style = {"color": colour, "ls": line, "marker": ".", "label": f"{name}, {decoder}"}
                plot_curve(errors, rows, "frame_error_rate", {**where, "decoder": decoder}, **style)
            plot_curve(savings, rows, "reduction", where, color=colour, marker=".", label=name)
        savings.axvline(cutoff, color="grey", ls=":", label="cutoff rate 1/3")
        errors.set_title(f"$P_s$ = {substitution:g}")
        savings.set_xlabel("$P_i = P_d$")
    for axes, label in zip(grid[:, 0], ("Frame error rate", "Complexity reduction"), strict=True):
        axes.set_ylabel(label)
        axes.legend()
    save_figure(grid, path)


def main() -> None:
    options = parse_options(__doc__)
    rows = []
    for point in product(CODES, SUBSTITUTIONS, (0.002, 0.03) if options.quick else NOISES):
        fano, viterbi = measure(*point, options.seed, options.quick)
        rows += [fano, viterbi]
        rates = f"fano {fano['frame_error_rate']:.4f}, viterbi {viterbi['frame_error_rate']:.4f}"
        print(*point, rates, f"reduction {fano['reduction']:.1f}", flush=True)
    cutoffs = {each: cutoff_noise(1 / BLOCK, each, BLOCK, alphabet=2) for each in SUBSTITUTIONS}
    results = {"cutoff_noise_by_substitution": cutoffs, "points": rows}
    save_results(options.results / "fano_decoding.json", options.seed, results)
    plot(rows, cutoffs, options.figures / "fano_decoding.png")


if __name__ == "__main__":
    main()
