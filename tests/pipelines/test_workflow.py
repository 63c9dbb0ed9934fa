"""The Snakemake workflow, where `snakemake` and `multiqc` are on the path."""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from dnacode import Sequencing, encode_file, simulate_file
from tests.pages import ROOT

PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

needs_tools = pytest.mark.skipif(
    not all(shutil.which(tool, path=PATH) for tool in ("snakemake", "multiqc", "bash")),
    reason="needs pip install '.[workflow]'",
)
pytestmark = [pytest.mark.long, needs_tools]


def snakemake(folder, sheet):
    (folder / "runs.csv").write_text(sheet, "utf-8-sig")
    command = ["snakemake", "-s", ROOT / "pipelines" / "workflow" / "Snakefile", "--cores", "1"]
    return subprocess.run(
        [*command, "--config", "samples=runs.csv"],
        cwd=folder,
        env=os.environ | {"PATH": PATH},
        capture_output=True,
        text=True,
    )


def test_a_failed_sample_keeps_its_reports_and_stops_no_other(tmp_path):
    (tmp_path / "note.txt").write_text("Keep this for a thousand years.")
    encode_file(tmp_path / "note.txt", tmp_path / "pool.fasta", preset="illumina")
    for name, dropout in ("good $(run)", 0), ("poor", 0.95):
        (tmp_path / name).mkdir()
        sequencing = Sequencing(channel="illumina", dropout=dropout)
        simulate_file(tmp_path / "pool.fasta", tmp_path / name / "reads.fastq", sequencing)
    sheet = "Sample;Reads;Design\r\ngood;good $(run);\r\n\r\npoor;poor/reads.fastq;pool.fasta\r\n"
    run, results = snakemake(tmp_path, sheet), tmp_path / "results"

    assert run.returncode == 1 and "poor, decode: " in run.stderr + run.stdout, run.stderr
    recovered = results / "good" / "decode" / "recovered" / "note.txt"
    assert recovered.read_text() == "Keep this for a thousand years."
    assert not list((results / "poor" / "decode" / "recovered").iterdir())
    assert json.loads((results / "poor" / "decode" / "report.json").read_text())["shortfall"]
    assert (results / "poor" / "decode" / "report.html").exists()
    with (results / "multiqc_data" / "multiqc_dnacode_qc_table.txt").open() as file:
        missing = {
            row["Sample"]: float(row["missing"])
            for row in csv.DictReader(file, dialect="excel-tab")
        }
    assert missing["good"] < 10 and missing["poor"] > 85
    assert "too few or too noisy" in (results / "multiqc_report.html").read_text()


def test_a_sample_cannot_be_named_as_a_path(tmp_path):
    run = snakemake(tmp_path, "sample,reads\n../up,reads.fastq\n")
    assert run.returncode == 1 and "runs.csv, line 2" in run.stderr + run.stdout
