"""The README's picture of a recovery report. It needs Chromium and the `test` extra."""

import shutil
import sys
from contextlib import chdir
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from playwright.sync_api import sync_playwright

from dnacode import Sequencing, decode_reads, encode_file, simulate_file
from dnacode.report.html import recovery_page
from pipelines.record import parse_options

_COVERAGE = 5
_WIDTH = 1000
_OFFLINE = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]


def report_of(size: int, seed: int) -> str:
    with TemporaryDirectory() as folder, chdir(folder):
        Path("archive.bin").write_bytes(Random(seed).randbytes(size))
        encode_file("archive.bin", "pool.fasta")
        simulate_file("pool.fasta", "reads.fastq", Sequencing(_COVERAGE, seed=seed))
        return recovery_page(decode_reads("reads.fastq", "copy.bin"))


def main() -> None:
    options = parse_options(__doc__)
    if not (chromium := shutil.which("chromium")):
        sys.exit("This needs chromium on the path.")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=_OFFLINE).new_page()
        page.set_viewport_size({"width": _WIDTH, "height": _WIDTH})
        page.set_content(report_of(2000 if options.quick else 100_000, options.seed))
        height = page.evaluate("document.querySelector('.pair').getBoundingClientRect().bottom")
        page.set_viewport_size({"width": _WIDTH, "height": round(height)})
        page.screenshot(path=options.figures / "report.png")


if __name__ == "__main__":
    main()
