"""A CRAM's reference is found on this machine or not at all."""

import gzip
import hashlib
import io
import lzma
import os
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from dnacode.errors import InputError
from dnacode.reads.files.cram import copy_with_header
from tests.reads.files import random_reads, read_all, sam_line, write, write_alignments

(READ,) = random_reads(1)
MD5 = hashlib.md5(READ.encode()).hexdigest()


@pytest.fixture
def address():
    """Of a server on loopback, which must never be asked."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def handle(self):
            asked.append(self.rfile.readline())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.005]).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()
    assert not asked


@pytest.fixture
def make_cram(tmp_path, monkeypatch):
    """A CRAM that needs `far/ref.fa`, with these fields on its @SQ line."""
    for variable in "REF_PATH", "REF_CACHE":
        monkeypatch.setenv(variable, os.devnull)
    reference = write(tmp_path / "far" / "ref.fa", f">chr\n{READ}\n")

    def make(fields, version="3.0"):
        options = {"format_options": [f"version={version}".encode()]}
        lines = [sam_line("r", READ, 0)]
        path = tmp_path / "a.cram"
        write_alignments(path, lines, "wc", reference_filename=str(reference), **options)
        header = f"@SQ\tSN:chr\tLN:60\t{fields}\n"
        copy_with_header(io.BytesIO(path.read_bytes()), copy := io.BytesIO(), header)
        return write(path, copy.getvalue())

    return make


@pytest.mark.parametrize("checksum", ["", f"M5:{MD5}\t"])
@pytest.mark.parametrize(
    "place", ["{}/r.fa", "file:{}/r.fa", "file://{}/r.fa", "preload:{}/r.fa", "{1}##idx##{0}/r.fai"]
)
def test_an_address_in_the_header_is_never_opened(place, checksum, make_cram, address, tmp_path):
    named = place.format(address, tmp_path / "far" / "ref.fa")
    with pytest.raises(InputError, match="needs its reference"):
        read_all(make_cram(f"{checksum}UR:{named}"))


@pytest.mark.parametrize("variable", ["REF_PATH", "REF_CACHE"])
def test_an_address_in_the_environment_is_never_opened(variable, make_cram, address, monkeypatch):
    for setting, checksum in (f"{address}/%s", MD5), ("%s", f"{address}/r"):
        path = make_cram(f"M5:{checksum}")
        monkeypatch.setenv(variable, setting)
        with pytest.raises(InputError, match="needs its reference"):
            read_all(path)


@pytest.mark.parametrize("setting", ["{0}/%s:{1}/%s", "/absent:URL={0}:{1}", "{1}/%s:{0}/%s"])
def test_the_local_part_of_ref_path_is_searched(setting, make_cram, address, tmp_path, monkeypatch):
    path = make_cram(f"M5:{MD5}\tUR:{address}/r.fa")
    monkeypatch.setenv(
        "REF_PATH", setting.format(address, write(tmp_path / "m" / MD5, READ).parent)
    )
    assert read_all(path)[0] == [READ]


@pytest.mark.parametrize("version", ["2.1", "3.0", "3.1"])
@pytest.mark.parametrize("place", ["{}/ref.fa", "file:{}/ref.fa", "file://{}/ref.fa", "far/ref.fa"])
def test_a_local_reference_is_used(place, version, make_cram, tmp_path):
    path = make_cram(f"M5:{MD5}\tUR:{place.format(tmp_path / 'far')}", version)
    assert read_all(path)[0] == [READ]


def test_a_reference_beside_the_cram_is_used_and_is_not_reads(make_cram, address, tmp_path):
    path = make_cram(f"UR:{address}/ref.fa").rename(tmp_path / "far" / "a.cram")
    assert read_all(path)[0] == read_all(path.parent)[0] == [READ]


@pytest.mark.parametrize("mode", ["wc", "wb"])
@pytest.mark.parametrize("compress", [gzip.compress, lzma.compress])
def test_a_compressed_cram_or_bam_is_read(compress, mode, tmp_path, caplog):
    path = write_alignments(tmp_path / "a", [sam_line("r", READ)], mode, "")
    assert read_all(write(path, compress(path.read_bytes())))[0] == [READ]
    assert not caplog.records
