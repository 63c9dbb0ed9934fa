"""The parsers that we wrote, each as a function of bytes, with valid inputs to start from.

A target may return, or raise a `DnacodeError`. Anything else is a fault.
"""

import base64
import gzip
import io
import json
import tarfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dnacode.channel.catalogue import load_channel
from dnacode.core.sequences import Reads
from dnacode.errors import DnacodeError
from dnacode.format.envelope import seal
from dnacode.format.extraction import extract_archive, unpack
from dnacode.format.index import IndexEntry, format_index, parse_index, sealed_index
from dnacode.format.salvage import salvage_members
from dnacode.format.v1.header import Header
from dnacode.format.v1.payload import store
from dnacode.format.versions import layout_of, read_header, restore
from dnacode.outer.designs import load_design
from dnacode.qc.abundance import FEATURES
from dnacode.qc.profile import load_profile
from dnacode.qc.replay import Replay
from dnacode.qc.tally import KIND_SHIFT, PLACE_SHIFT
from dnacode.reads.files.following import Follower
from dnacode.reads.files.log import FileLog
from dnacode.reads.files.sources import read_batches
from dnacode.synthesis.earlier import primers_in
from dnacode.synthesis.motifs import parse_motifs
from pipelines.record import RESULTS, ROOT

_BASES = "ACGTTGCAAGGCTTAACCGGATATCGCGTAGCTAGGATCCATGCAATT"
_FASTQ = f"@a/1\n{_BASES}\n+\n{'I' * 48}\n@a/2\n{_BASES[::-1]}\n+a/2\n{'h' * 48}\n".encode()
_TABLE = f'Pool name,Sequence\n"a,b",/5Phos/{_BASES}\nc,{_BASES[:20]}\nTotal,2\n'.encode()
_TEXT = b"It is a long way to the end of this file. " * 15_000


class Target(NamedTuple):
    parse: Callable[[Path], object]  # the file lies alone in a folder of its own
    seeds: Callable[[], list[bytes]]


def _reads(path: Path) -> None:
    with suppress(DnacodeError):
        Follower(path.parent, FileLog()).look(finished=True)
    list(read_batches([path], Counter(), join_mates=True))


def _read_seeds() -> list[bytes]:
    sam = f"@HD\tVN:1.6\na\t16\t*\t0\t0\t4H48M\t*\t0\t0\t{_BASES}\t*\tdx:i:1\n"
    texts = [f">a\n{_BASES}\n>b\n{_BASES}\nAC\n", f"===\n{_BASES}\n===\n", sam]
    return [_FASTQ, gzip.compress(_FASTQ), texts[0].encode("utf-16"), *map(str.encode, texts)]


def _sheets(path: Path) -> None:
    with suppress(DnacodeError):
        parse_motifs(f"@{path}")
    primers_in([path])


def _zipped(name: str, content: bytes) -> bytes:
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, content)
    return file.getvalue()


def _sheet_seeds() -> list[bytes]:
    motifs = [b"EcoRI # one\rBsaI-HFv2, ggnncc\n", b">site\nGGT^CTC\n"]
    return [_TABLE, _TABLE.replace(b",", b"\t"), _zipped("order.csv", _TABLE), *motifs]


def _headers(path: Path) -> None:
    """Fuzz the header's parser.

    The header is sealed here, since a fuzzer would never get past its checksum.
    """
    data = path.read_bytes()
    body, stored = data[1 : 1 + int.from_bytes(data[:1])], data[1 + int.from_bytes(data[:1]) :]
    header = read_header(seal(1, body))
    middle = len(stored) // 2
    for intact in [(0, len(stored))], [(0, middle // 2), (middle, len(stored))]:
        assert all(
            at + len(part) <= max(header.file_size, len(stored))
            for at, part in restore(header, stored, intact)
        )
    layout_of(header)


def _header_seeds() -> list[bytes]:
    payload = store(io.BytesIO(_TEXT), io.BytesIO(), framed := io.BytesIO())
    numbers = (110, 6, 500, 0, 1, 90, 4, 0, 2, 18, 40, 1, payload.stored_size, payload.file_size)
    codes = ("none", "pilot:10", "marker:10", "poly:15,17", "tvc:AAC,CCG,GGT,TTA", "syndrome:cc1")
    headers = (Header(*numbers, payload.sha256, code, "a.txt", "ACGT", "TTG") for code in codes)
    bodies = (header.to_bytes()[3:-4] for header in headers)
    return [bytes([len(body)]) + body + framed.getvalue() for body in bodies]


def _indexes(path: Path) -> None:
    parse_index(path.read_bytes())
    sealed_index(path.read_bytes())


def _archives(path: Path) -> None:
    """Fuzz the handling of tar archives.

    Their headers' checksums are made right first, since a fuzzer would never get past them.
    """
    data = bytearray(path.read_bytes())
    for at in range(0, len(data) - 511, 512):
        if data[at + 257 : at + 262] == b"ustar":
            data[at + 148 : at + 156] = b" " * 8
            data[at + 148 : at + 156] = b"%06o\0 " % sum(data[at : at + 512])
    path.write_bytes(data)
    with suppress(DnacodeError):
        extract_archive(path, path.with_name("whole"))
    with suppress(DnacodeError), path.open("rb") as file:
        whole, _ = salvage_members(file, len(data), [(600, 900)])
        unpack(file, whole, path.with_name("part"), "part", force=False)
    list(read_batches([path], Counter()))


def _archive_seeds() -> list[bytes]:
    seeds = [_zipped("run/a.fastq", _FASTQ)]
    for form in (tarfile.PAX_FORMAT, tarfile.GNU_FORMAT):
        with tarfile.open(fileobj=(file := io.BytesIO()), mode="w", format=form) as tar:
            for name, kind in [("run/é" + "x" * 100, b"0"), ("b", b"0"), ("c", b"1"), ("d", b"2")]:
                member = tarfile.TarInfo(name)
                member.type, member.linkname = kind, "b" * (kind != b"0")
                member.size = len(_FASTQ) * (kind == b"0")
                tar.addfile(member, io.BytesIO(_FASTQ))
            seeds.append(file.getvalue() + bytes(1024))
    return seeds


def _models(path: Path) -> None:
    with suppress(DnacodeError):
        load_design(path)
    load_channel(path)


def _model_seeds() -> list[bytes]:
    files = [ROOT / "dnacode/channel/illumina.json", RESULTS / "designs/polar-cc1-130-list32.json"]
    protograph = {"kind": "protograph", "version": 1, "base": [[3, 3]], "field_size": 4}
    return [*(file.read_bytes() for file in files), json.dumps(protograph).encode()]


def _profiles(path: Path) -> None:
    """Fuzz the loading and use of a profile.

    The arrays are packed here, since a fuzzer would never get past zlib.
    """
    with suppress(ValueError, TypeError, AttributeError, OverflowError, RecursionError):
        record = json.loads(path.read_bytes())
        for name, values in record.items():
            if isinstance(values, list):
                packed = zlib.compress(np.array(values, "<u4").tobytes())
                record[name] = base64.b64encode(packed).decode()
        path.write_text(json.dumps(record))
    profile, strands = load_profile(path), Reads.from_texts([_BASES[:9], _BASES, _BASES * 3])
    replay = Replay(profile, strands, np.random.default_rng(0))
    read = np.flatnonzero(profile.counts[replay.donors])
    assert len(replay.reads(read, read)) == len(read) and min(profile.error_rates) >= 0


def _profile_seeds() -> list[bytes]:
    edits = [place << PLACE_SHIFT | kind << KIND_SHIFT | 1 for kind, place in enumerate((3, 9, 20))]
    record = {
        **{"kind": "dnacode profile", "profile_version": 1, "counts": [5, 0, 1]},
        **{"lengths": [48, 48, 30], "predictions": [1 << 20] * 3, "kept": [2, 0, 1]},
        **{"firsts": [0, 2, 0], "ends": [48, 40, 30], "sizes": [2, 0, 1], "edits": edits},
    }
    models = None, {"weights": [1] * FEATURES, "intercept": 0, "explained": 0.3}
    return [json.dumps(record | {"model": model}).encode() for model in models]


TARGETS = {
    "reads": Target(_reads, _read_seeds),
    "sheets": Target(_sheets, _sheet_seeds),
    "headers": Target(_headers, _header_seeds),
    "indexes": Target(
        _indexes, lambda: [format_index([IndexEntry("a/b", 1, "0" * 64, "AC,GT")], b"age")]
    ),
    "archives": Target(_archives, _archive_seeds),
    "models": Target(_models, _model_seeds),
    "profiles": Target(_profiles, _profile_seeds),
}


def try_input(target: str, data: bytes, folder: Path) -> None:
    """Run a target on `data` in an empty folder. Only a fault raises."""
    (folder / "input").write_bytes(data)
    with suppress(DnacodeError):
        TARGETS[target].parse(folder / "input")
