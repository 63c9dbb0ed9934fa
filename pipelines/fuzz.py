"""Fuzz one parser with atheris: `python -m pipelines.fuzz TARGET SECONDS`.

Each input must give a result or a clear error, within 10 seconds and 2 GB. One that does not is
saved in the output folder, where the corpus grows too, and the status is not 0.
"""

import argparse
import logging
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from types import FunctionType

from pipelines.fuzz_targets import TARGETS, try_input

_LIMITS = ["-timeout=10", "-rss_limit_mb=2048", "-malloc_limit_mb=2048"]
_PARSERS = tuple(
    f"dnacode.{part}"
    for part in ("reads", "format", "synthesis", "channel", "inner", "outer", "qc")
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("seconds", type=int)
    parser.add_argument("--output", type=Path, default=Path("build/fuzz"))
    options = parser.parse_args()
    logging.disable()

    def try_one(data: bytes) -> None:
        with TemporaryDirectory() as folder:
            try_input(options.target, data, Path(folder))

    (corpus := options.output / options.target).mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(TARGETS[options.target].seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)
        try_one(seed)  # so that kernels compile before the clock starts

    import atheris

    for function in _parsing_functions():
        atheris.instrument_func(function)
    flags = [f"-max_total_time={options.seconds}", f"-artifact_prefix={corpus}-", *_LIMITS]
    atheris.Setup([sys.argv[0], str(corpus), *flags], try_one)
    atheris.Fuzz()


def _parsing_functions() -> set[FunctionType]:
    """Find the plain functions and methods; numba cannot compile a kernel once instrumented."""
    modules = [module for name, module in sys.modules.items() if name.startswith(_PARSERS)]
    things = [thing for module in modules for thing in vars(module).values()]
    things += [part for thing in things if isinstance(thing, type) for part in vars(thing).values()]
    functions = (getattr(thing, "__func__", thing) for thing in things)
    return {
        f for f in functions if isinstance(f, FunctionType) and f.__module__.startswith(_PARSERS)
    }


if __name__ == "__main__":
    main()
