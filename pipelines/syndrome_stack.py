"""Stack decoding against separate BCJR: Figures 4 to 6 of Banerjee, Welter et al."""

from pathlib import Path
from typing import NamedTuple

from dnacode.channel.base import IdsChannel
from dnacode.decoders.catalogue import make_decoder
from dnacode.evaluation.complexity import stack_reduction
from dnacode.inner.catalogue import make_inner_code
from pipelines.figures import panels, save_figure
from pipelines.record import parse_options, save_results
from pipelines.sequential_trials import Effort, Row, plot_curve, simulate


class Setting(NamedTuple):
    code: str
    reads: int
    with_insertions: bool
    noises: tuple[float, ...]


LENGTHS = {"cc1": 126, "cc2": 139}
SETTINGS = (
    Setting("cc1", 2, False, (0.01, 0.02, 0.03, 0.045, 0.06)),
    Setting("cc2", 2, False, (0.01, 0.02, 0.03, 0.045, 0.06)),
    Setting("cc2", 2, True, (0.002, 0.005, 0.01, 0.02, 0.03)),
    Setting("cc2", 4, True, (0.002, 0.005, 0.01, 0.02, 0.03)),
)
AS_IN_PAPER = {"merge": False, "bias": 0, "extra_insertions": 0}
DECODERS = {
    "separate BCJR": ("separate", {}),
    "stack": ("stack", AS_IN_PAPER),
    "bistack": ("bistack", AS_IN_PAPER),
    "bistack, our defaults": ("bistack", {}),
}


def measure(setting: Setting, noise: float, label: str, seed: int, quick: bool) -> Row:
    code = make_inner_code(f"syndrome:{setting.code}", LENGTHS[setting.code], alphabet=2)
    channel = IdsChannel.conditional(noise * setting.with_insertions, noise, 0, alphabet=2)
    name, options = DECODERS[label]
    if quick and name != "separate":
        options = {**options, "max_steps": 20_000}
    frames = 16 if quick else 2400 if name == "separate" else 6400
    seeds = [seed, SETTINGS.index(setting), round(1000 * noise)]
    decoder = make_decoder(name, code, channel, **options)
    row = simulate(decoder, setting.reads, seeds, Effort(frames, 150, 6e6))
    if name != "separate":
        row["reduction"] = stack_reduction(code, channel, setting.reads, row["mean_steps"])
    rates = {"insertion": channel.insertion, "deletion": channel.deletion}
    return {**_described(setting), **rates, "decoder": label, **row}


def _described(setting: Setting) -> Row:
    return {name: getattr(setting, name) for name in ("code", "reads", "with_insertions")}


def plot(rows: list[Row], path: Path) -> None:
    grid = panels(2, len(SETTINGS))
    for setting, (errors, savings) in zip(SETTINGS, grid.T, strict=True):
        for index, label in enumerate(DECODERS):
            where = {**_described(setting), "decoder": label}
            style = {"color": f"C{index}", "marker": ".", "label": label}
            plot_curve(errors, rows, "bit_error_rate", where, **style)
            plot_curve(savings, rows, "reduction", where, **style)
        errors.set_title(f"{setting.code.upper()}, {setting.reads} reads")
        savings.set_xlabel("$P_i = P_d$" if setting.with_insertions else "$P_d$, with $P_i = 0$")
        savings.sharex(errors)
    grid[0, 0].set_ylabel("Bit error rate")
    grid[1, 0].set_ylabel("Complexity reduction")
    grid[0, 0].legend()
    save_figure(grid, path)


def main() -> None:
    options = parse_options(__doc__)
    rows = []
    for setting in SETTINGS:
        for noise in setting.noises[-1:] if options.quick else setting.noises:
            point = [
                measure(setting, noise, each, options.seed, options.quick) for each in DECODERS
            ]
            rates = (f"{row['decoder']} {row['bit_error_rate']:.1e}" for row in point)
            print(f"{setting.code}, {setting.reads} reads, {noise}:", "; ".join(rates), flush=True)
            rows += point
    save_results(options.results / "syndrome_stack.json", options.seed, rows)
    plot(rows, options.figures / "syndrome_stack.png")


if __name__ == "__main__":
    main()
