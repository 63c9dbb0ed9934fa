import hashlib
import lzma
import shutil
import subprocess

import pyrage
import pytest

from dnacode import decode_reads, encode_file, list_pools
from tests.archives.test_folders import plant, tree
from tests.archives.test_salvage import prose
from tests.pools import random_bytes, run, strands_by_group

SECRET = b"The patient is well. " * 100


@pytest.fixture
def public(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    identity = pyrage.x25519.Identity.generate()
    keys = {"key": f"# mine\n{identity}\n", "other": str(pyrage.x25519.Identity.generate())}
    plant(tmp_path, {name: text.encode() for name, text in keys.items()})
    plant(tmp_path, {"patients/smith.txt": SECRET, "patients/scans/jones.bin": random_bytes(300)})
    return str(identity.to_public())


def shows_nothing(*texts):
    words = ["smith", "jones", "patients", hashlib.sha256(SECRET).hexdigest()[:12]]
    return not any(word in text for word in words for text in texts)


def test_the_key_opens_a_pool_and_nothing_else_does(public, tmp_path):
    assert (
        run("encode", "patients/smith.txt", "--encrypt-to", public, "--vendor", "twist").exit_code
        == 0
    )
    (record,) = tmp_path.glob("file.record-*.txt")
    assert shows_nothing(
        record.read_text(), (tmp_path / "file.csv").read_text(), run("list", "file.csv").stdout
    )
    assert run("decode", "file.csv", "--identity", "key").exit_code == 0
    assert (tmp_path / "file").read_bytes() == SECRET
    locked = run("decode", "file.csv")
    assert locked.exit_code == 0 and "is written encrypted" in locked.stderr
    wrong = run("decode", "file.csv", "--identity", "other", "-o", "copy")
    assert (
        wrong.exit_code == 1 and "copy.xz.age" in wrong.stderr and not (tmp_path / "copy").exists()
    )
    assert (tmp_path / "copy.xz.age").read_bytes() == (tmp_path / "file.xz.age").read_bytes()


@pytest.mark.skipif(not shutil.which("age"), reason="needs the age program")
def test_age_itself_opens_the_stored_file(public):
    encode_file("patients/smith.txt", "pool.fasta", encrypt_to=public)
    stored = decode_reads("pool.fasta").output
    assert lzma.decompress(subprocess.check_output(["age", "-d", "-i", "key", stored])) == SECRET


@pytest.mark.parametrize(("name", "compress"), [("a.xz", False), ("a.age", True), ("a", False)])
def test_no_name_changes_what_comes_back(public, tmp_path, name, compress):
    (tmp_path / "in").write_bytes(content := lzma.compress(SECRET))
    encode_file("in", "pool.fasta", encrypt_to=[public], name=name, compress=compress)
    assert decode_reads("pool.fasta", identity="key").output == name
    assert (tmp_path / name).read_bytes() == content


def test_a_passphrase_opens_a_folder(public, tmp_path):
    assert run("encode", "patients", "--passphrase", input="sesame\n").exit_code == 0
    variable = {"DNACODE_PASSPHRASE": "sesame"}
    result = run("decode", "archive.fasta", "--passphrase", "--extract", "-o", "out", env=variable)
    assert result.exit_code == 0 and tree(tmp_path / "out/patients") == tree(tmp_path / "patients")


def test_separate_files_hide_their_names_and_get_them_back(public, tmp_path):
    assert run("encode", "patients", "--separate", "--encrypt-to", public).exit_code == 0
    written = [path.read_text() for path in tmp_path.glob("archive.*")]
    assert len(written) == 3 and shows_nothing(*written, run("list", "archive.fasta").stdout)
    entry = list_pools("archive.fasta", identity="key").index[1]
    assert (entry.name, entry.size) == ("patients/smith.txt", len(SECRET))
    assert run("decode", "archive.fasta", "--all", "--identity", "key", "-o", "out").exit_code == 0
    assert tree(tmp_path / "out/patients") == tree(tmp_path / "patients")
    assert (
        run("decode", "archive.fasta", "--primers", entry.primers, "--identity", "key").exit_code
        == 0
    )
    assert (tmp_path / "smith.txt").read_bytes() == SECRET


def test_the_files_before_a_lost_group_are_salvaged(public, tmp_path):
    files = {f"box/{number:02}": random_bytes(5000, number) + prose(5000) for number in range(30)}
    plant(tmp_path, files)
    pool = encode_file("box", "pool.fasta", encrypt_to=public, density=1.7)
    (tmp_path / "half.txt").write_text(
        "\n".join(
            strands_by_group(tmp_path / "pool.fasta", pool, 2)[
                : (pool.strands + pool.header_strands) // 2
            ]
        )
    )
    result = run("decode", "half.txt", "--partial", "--extract", "--identity", "key", "-o", "out")
    found = {name: data for name, data in tree(tmp_path / "out").items() if data}
    assert result.exit_code == 3 and len(found) >= 10 and found.items() <= files.items()


def test_bad_keys_are_refused_at_once(public):
    for arguments, status, message in [
        (["encode", "patients", "--encrypt-to", "age1nonsense"], 2, "not a public key"),
        (["encode", "patients", "--encrypt-to", "key"], 2, "secret key"),
        (["encode", "patients", "--encrypt-to", "nobody"], 2, "neither a public key"),
        (["encode", "patients", "--passphrase"], 2, "DNACODE_PASSPHRASE"),
        (["encode", "patients", "--name", "a/b"], 2, "a file's name"),
        (["decode", "absent", "--identity", "patients/smith.txt"], 1, "age-keygen"),
        (["decode", "absent", "--identity", "key", "-o", "key", "--force"], 1, "replace an input"),
    ]:
        result = run(*arguments)
        assert result.exit_code == status and message in result.stderr
        assert "AGE-SECRET" not in result.stderr
