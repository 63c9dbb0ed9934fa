"""Lay out the public data sets from their sources (data/README.md).

python -m pipelines.fetch_data FOLDER [--only SET...] [--mirror URL]
"""

import argparse
import gzip
import hashlib
import json
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple
from urllib.request import urlopen

from rapidfuzz.distance import Levenshtein

from dnacode.core.output import open_output
from dnacode.core.sequences import reverse_complement, to_bases, to_text

Fetch = Callable[[str], bytes]
Files = dict[str, bytes]

MIRROR = "https://raw.githubusercontent.com"
# Each source is OWNER/REPOSITORY/COMMIT/PATH.
CNR = [
    "Sonata165/DNA-Storage-Simulation/e9c82ff558f0b187581305e546e515373db39a08"
    f"/data/Microsoft_Nanopore/{part}.json"
    for part in ("valid", "test")
]
_LCRC = "dna-storage-lab/DNAStorage_LCRC/fa3d2db7f9257aec9bbc83f3dff3ef5b8b4d3607/LCRC_SmallScale"
ILLUMINA_READS = f"{_LCRC}/fastq/HFS_Pool_11.7K_NGS_PEmerged.fastq.gz"
ILLUMINA_STRANDS = f"{_LCRC}/reference/DNA_oligoPool/oligoPool_11.7K.fa"
MINION = [
    f"itaiorr/Deep-DNA-based-storage/{commit}/DeepEncoderDecoder/{folder}"
    f"fastq_runid_f9875c0bb5171f8bae2f76aa5d9ac39431889861_{part}_0.fastq"
    for commit, folder, part in [
        ("0098901e146ae0c16ff17ec3e1a544d1d767a74c", "", 1221),
        ("d0eb5514235436c91190dff8db6aa6aec83dd248", "data/", 1),
        ("d0eb5514235436c91190dff8db6aa6aec83dd248", "data/", 3),
    ]
]

_LAST_TRAINING_CLUSTER = 2500
_ILLUMINA_READS = 46_980
_WORD = 16
_COMMON = 20  # a word in more strands than this is of a primer, and tells none apart
_FURTHEST = 0.25  # edits a base, for a read to count as its strand's; strangers are 0.4 apart
_SECONDS = 60


def cnr(fetch: Fetch) -> Files:
    """Fetch the paper's training clusters, and every second one of its test clusters."""
    clusters = {int(key): each for url in CNR for key, each in json.loads(fetch(url)).items()}
    train = sorted(number for number in clusters if number <= _LAST_TRAINING_CLUSTER)
    test = sorted(clusters.keys() - set(train))[::2]
    files: Files = {}
    for split, numbers in ("train", train), ("test", test):
        lines = {
            "Clusters": [line for n in numbers for line in ["=" * 31, *clusters[n]["syn"]]],
            "Centers": [clusters[n]["ref"] for n in numbers],
            "ids": list(map(str, numbers)),
        }
        files |= {f"{split}/{name}.txt": _text(each) for name, each in lines.items()}
    return files


def illumina(fetch: Fetch) -> Files:
    lines = gzip.decompress(fetch(ILLUMINA_READS)).decode().splitlines()[: 4 * _ILLUMINA_READS]
    fasta = fetch(ILLUMINA_STRANDS)
    records = [record.split() for record in fasta.decode().split(">")[1:]]
    strands = {name: "".join(rest) for name, *rest in records}
    reads = {name.split()[0][1:]: text for name, text in zip(lines[::4], lines[1::4], strict=True)}
    return {
        "reads.fastq.gz": _text(lines),
        "references.fasta.gz": fasta,
        "truth.tsv.gz": _text(list(truth_of(reads, strands))),
    }


def minion(fetch: Fetch) -> Files:
    return {f"fastq_pass/reads_{n}.fastq.gz": fetch(url) for n, url in enumerate(MINION)}


def truth_of(reads: dict[str, str], strands: dict[str, str]) -> Iterator[str]:
    """Tabulate each read's strand: the one that shares most words with it, if that is near."""
    homes = defaultdict(list)
    for name, strand in strands.items():
        for at in range(0, len(strand) - _WORD + 1, _WORD):
            homes[strand[at : at + _WORD]].append(name)
    telling = {word: names for word, names in homes.items() if len(names) <= _COMMON}
    yield "read_id\treference\tstrand\tedit_distance"
    for read_id, read in reads.items():
        ways = {"+": read, "-": to_text(reverse_complement(to_bases(read)))}
        votes = Counter(
            (name, way)
            for way, text in ways.items()
            for at in range(len(text))
            for name in telling.get(text[at : at + _WORD], ())
        )
        for (name, way), _ in votes.most_common(1):
            edits = Levenshtein.distance(ways[way], strands[name])
            if edits <= _FURTHEST * len(strands[name]):
                yield f"{read_id}\t{name}\t{way}\t{edits}"


class DataSet(NamedTuple):
    build: Callable[[Fetch], Files]
    digest: str  # of the reads and strands behind the figures in the docs


SETS = {
    "cnr": DataSet(cnr, "a9af2d1e7b400c79"),
    "illumina-raw": DataSet(illumina, "def95a4d4101710a"),
    "nanopore-raw": DataSet(minion, "ba43344a797e6def"),
}


def lay_out(name: str, folder: Path, mirror: str = MIRROR) -> bool:
    """Write one set into `folder`; says whether it is the one that the docs were measured on."""
    files, digest = SETS[name].build(partial(_download, mirror)), hashlib.sha256()
    for path, content in files.items():
        (target := folder / name / path).parent.mkdir(parents=True, exist_ok=True)
        with open_output(target, force=True) as file:
            file.write(gzip.compress(content, 6) if path.endswith(".gz") else content)
        if not path.startswith("truth"):
            digest.update(content)
    return digest.hexdigest().startswith(SETS[name].digest)


def _download(mirror: str, source: str) -> bytes:
    url = f"{mirror.rstrip('/')}/{source}"
    try:
        with urlopen(url, timeout=_SECONDS) as response:
            return response.read()
    except OSError as error:
        sys.exit(f"{url}: {error}")


def _text(lines: list[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="what DNACODE_DATA is then to name")
    parser.add_argument("--only", nargs="+", choices=SETS, default=SETS)
    parser.add_argument("--mirror", default=MIRROR, help="holds OWNER/REPOSITORY/COMMIT/PATH")
    options = parser.parse_args()
    for name in options.only:
        same = lay_out(name, options.folder, options.mirror)
        print(f"{name}:", "as in the docs" if same else "NOT as in the docs; figures will differ")


if __name__ == "__main__":
    main()
