"""Import every module and call into each dependency, without the minute that a decode compiles."""

import io
import pkgutil
from importlib import import_module
from pathlib import Path

import matplotlib.figure
import pyrage
import pysam  # noqa: F401

import dnacode
from dnacode.cli.main import main
from dnacode.format.encryption import Key, Lock
from dnacode.reads.files.detect import read_records
from dnacode.report.html import pools_page

for module in pkgutil.walk_packages(dnacode.__path__, "dnacode."):
    import_module(module.name)
matplotlib.figure.Figure().savefig(io.BytesIO())
assert pools_page(dnacode.PoolsReport(["reads"], {}))

identity = pyrage.x25519.Identity.generate()
lock = Lock.of(str(identity.to_public()), None)
assert Key([identity], None).decrypt_bytes(lock.encrypt_bytes(b"a"), "a", Path(), 9) == b"a"

# Labs keep their primers, so no version may design others.
(*_, pair) = dnacode.design_primers(20)
assert str(pair) == "ATTAACAGTCGCAAGGAACG,TAACCGGCTGAAGATGTCTG", pair

Path("note").write_text("Hello")
for order in ("order.xlsx", "order.fasta.zst"):
    options = ["-o", order, "--primers", "auto", "--avoid", "BsaI"]
    assert not main(["encode", "note", *options], standalone_mode=False)
    assert sum(len(records.reads) for records in read_records(order)) > 20
