"""What every pipeline shares: where results go, and how they are labelled."""

import argparse
import json
import os
import platform
import shlex
import sys
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from dnacode.core.output import open_output
from dnacode.version import __version__

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "data"
FIGURES = ROOT / "docs" / "figures"


def parse_options(description: str | None, parts: Collection[str] = ()) -> argparse.Namespace:
    """Parse the options that pipelines share.

    They are `quick` and `seed`, the folders `results` and `figures`, and `only` some of any
    `parts`.
    """
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a small run that takes seconds")
    parser.add_argument("--output", type=Path, help="a folder, in place of data/ and docs/figures/")
    parser.add_argument("--seed", type=int, default=1)
    if parts:
        parser.add_argument("--only", nargs="+", choices=parts, help="keep the others' results")
    options = parser.parse_args()
    if options.quick and options.output is None:
        parser.error("--quick needs --output, so that it cannot replace the full results")
    if options.output:
        options.output.mkdir(parents=True, exist_ok=True)
    options.results, options.figures = options.output or RESULTS, options.output or FIGURES
    return options


def run_parts(
    name: str,
    about: str | None,
    parts: Mapping[str, Callable[[argparse.Namespace], Any]],
    plot: Callable[[dict[str, Any], argparse.Namespace], None] | None = None,
) -> None:
    """Run all `parts`, or with `--only` some; store each as it ends, then draw what there is."""
    options = parse_options(about, parts)
    path, results, origins = options.results / f"{name}.json", {}, {}
    if options.only and path.exists():
        record = json.loads(path.read_text())
        if (record["seed"], "--quick" in record["command"]) != (options.seed, options.quick):
            sys.exit(f"{path} is from another seed or size of run; name a new --output folder.")
        results = record["results"]
        origins = dict.fromkeys(results, {key: record[key] for key in _origin()})
        origins |= record.get("other_origins", {})
    arguments = ["--seed", str(options.seed), *["--quick"] * options.quick]
    for part in options.only or parts:
        started = time.process_time()
        results[part] = json.loads(json.dumps(parts[part](options)))
        results = {key: results[key] for key in parts if key in results}
        origins[part] = _origin()
        others = {key: origins[key] for key in results if origins[key] != origins[part]}
        save_results(path, options.seed, results, arguments, others)
        print(f"{part}: {time.process_time() - started:.0f} CPU seconds", flush=True)
    if plot:
        plot({part: results.get(part, []) for part in parts}, options)


def public_data() -> Path:
    folder = os.environ.get("DNACODE_DATA")
    if not folder or not Path(folder).is_dir():
        sys.exit("Set DNACODE_DATA to the folder of public data sets; see data/README.md.")
    return Path(folder)


def peers() -> dict[str, Any]:
    """Load the figures that others measured, each with its source."""
    return json.loads((RESULTS / "peers.json").read_text())


def has_references(data: Path, name: str) -> bool:
    """Tell whether a raw run's strands are there; `fetch_data` cannot get those of every run."""
    found = (data / name / "references.fasta.gz").exists()
    if not found:
        print(f"{name} has no references, and is left out; see data/README.md", file=sys.stderr)
    return found


def save_results(
    path: Path,
    seed: int,
    results: Any,
    arguments: Sequence[str] | None = None,
    other_origins: Mapping[str, dict[str, str]] | None = None,
) -> None:
    """Store results beside the command, seed, version and processor that gave them.

    Parts that were kept from another version or processor are named in `other_origins`.
    """
    module = Path(sys.argv[0]).stem
    arguments = sys.argv[1:] if arguments is None else arguments
    record = {
        "command": shlex.join(["python", "-m", f"pipelines.{module}", *arguments]),
        "seed": seed,
        **_origin(),
        **({"other_origins": other_origins} if other_origins else {}),
        "results": results,
    }
    with open_output(path, force=True) as file:
        file.write(json.dumps(record, indent=1).encode() + b"\n")


def _origin() -> dict[str, str]:
    return {"version": __version__, "processor": _processor()}


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores"
