import io
import os
import tarfile
from pathlib import Path
from random import Random

import pytest
from hypothesis import given, settings, strategies as st

from dnacode.errors import InputError, UsageError
from dnacode.flows.decode import decode_reads
from dnacode.flows.encode import encode_file
from dnacode.format import extraction
from dnacode.format.archive import list_members, write_archive
from dnacode.format.extraction import extract_archive, safe_parts
from pipelines.replay import Replay
from tests.pools import run

needs_links = pytest.mark.skipif(os.name == "nt", reason="Windows restricts links")
FILE, FOLDER, LINK, HARD = tarfile.REGTYPE, tarfile.DIRTYPE, tarfile.SYMTYPE, tarfile.LNKTYPE


def plant(root, files):
    """`None` stands for a folder."""
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).mkdir() if content is None else (root / name).write_bytes(content)
    return root


def tree(root):
    def content(path):
        return path.readlink() if path.is_symlink() else path.is_file() and path.read_bytes()

    return {path.relative_to(root).as_posix(): content(path) for path in root.rglob("*")}


def packed(*paths):
    write_archive(list_members(paths), file := io.BytesIO())
    return file.getvalue()


def forged(path, *members):
    """Each member is a name, a type and a link's target."""
    with tarfile.open(path, "w") as tar:
        for name, kind, *target in members:
            info = tarfile.TarInfo(name)
            info.type, info.linkname, info.size = kind, "".join(target), 4 * (kind == FILE)
            tar.addfile(info, io.BytesIO(b"evil"))
    return path


def test_a_thousand_files_come_back_through_replayed_errors(data_dir, tmp_path):
    rng, folders = Random(0), ["", "données/", "données/深い/и ещё/", "a/" * 70, "-x/.hidden/"]
    files = {
        f"{rng.choice(folders)}{rng.choice(['f', 'é ', '🧬'])}{number}": rng.randbytes(number % 13)
        for number in range(1000)
    }
    source = plant(tmp_path / "tree", files | {"empty/too": None})
    summary = encode_file(source, tmp_path / "pool.fasta", primers="auto", length=200)
    assert (summary.name, summary.files) == ("tree.tar", 1000)
    Replay(data_dir / "cnr" / "test").write_run(tmp_path / "pool.fasta", tmp_path / "r.fq", 5, 0)
    decode_reads(tmp_path / "r.fq", tmp_path / "back.tar", threads=1)
    assert extract_archive(tmp_path / "back.tar", tmp_path / "out").files == 1000
    assert tree(tmp_path / "out" / "tree") == tree(source)


def test_the_tar_depends_on_names_and_contents_alone(tmp_path, monkeypatch):
    files = {"b/c": b"1", "a": b"22", "b.txt": b""}
    first = plant(tmp_path / "one" / "data", files)
    second = plant(tmp_path / "two" / "data", dict(reversed(files.items())))
    os.utime(second / "a", (1e9, 1e9))
    (second / "a").chmod(0o600)
    assert packed(first / "a", first / "b") == packed(second / "b", second / "a", second / "a")
    monkeypatch.chdir(second)
    assert packed(first) == packed(".") == packed("../data/")
    names = tarfile.open(fileobj=io.BytesIO(packed(first))).getnames()  # noqa: SIM115
    assert names == ["data", "data/a", "data/b", "data/b/c", "data/b.txt"]


def test_paths_of_one_name_keep_their_folders(tmp_path):
    plant(tmp_path, {"x/notes": b"1", "y/z/notes": b"2"})
    members = list_members([tmp_path / "x/notes", tmp_path / "y/z/notes"])
    assert [member.name for member in members] == ["x/notes", "y/z/notes"]


def test_the_command_names_its_output_and_spares_its_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(plant(tmp_path, {"photos/a": b"1", "photos/b.txt": b"2"}))
    result = run("encode", "photos/")
    assert "a tar of 2 files" in result.stderr and Path("photos.fasta").exists()
    assert "cannot be amplified; --primers auto" in result.stderr
    assert run("encode", "photos/a", "photos/b.txt").exit_code == 0
    assert Path("archive.fasta").exists()
    assert run("encode", "photos", "-o", "photos/b.txt", "--force").exit_code == 1
    assert Path("photos/b.txt").read_bytes() == b"2"
    assert run("encode", "photos", "-", "-o", "x.fasta").exit_code == 2
    missing = run("encode", "photos", "absent", "-o", "x.fasta")
    assert missing.exit_code == 1 and "absent" in missing.stderr


@needs_links
def test_links_programs_and_odd_names_survive_and_pipes_are_left_out(tmp_path, caplog):
    source = plant(tmp_path / "d", {"sub/run": b"#!", "back\\slash\n": b""})
    (source / "sub/run").chmod(0o700)
    (source / "sub/loop").symlink_to("..")
    expected = tree(source)
    (source / "away").symlink_to(tmp_path)
    os.mkfifo(source / "pipe")
    (tmp_path / "d.tar").write_bytes(packed(source))
    assert "away: is a link" in caplog.text and "pipe: is a pipe" in caplog.text
    assert extract_archive(tmp_path / "d.tar", tmp_path / "out").skipped == ["d/away"]
    assert tree(tmp_path / "out/d") == expected
    assert os.access(tmp_path / "out/d/sub/run", os.X_OK)


@pytest.mark.parametrize(
    "members",
    [
        [("{outside}/x", FILE)],
        [("../outside/x", FILE)],
        [("a/../../outside/x", FILE)],
        [("a", LINK, "."), ("a/x", FILE)],
        [("a", FILE), ("a/x", FILE)],
        [(".", FILE)],
        [("x" * 300, FILE)],
    ],
)
def test_a_name_that_cannot_be_trusted_writes_nothing(members, tmp_path):
    outside = plant(tmp_path, {"outside": None, "out": None}) / "outside"
    members = [(name.format(outside=outside.as_posix()), *rest) for name, *rest in members]
    archive = forged(tmp_path / "a.tar", ("fine", FILE), *members)
    before = tree(tmp_path)
    with pytest.raises(InputError):
        extract_archive(archive, tmp_path / "out", force=True)
    assert tree(tmp_path) == before


NAMES = st.lists(st.sampled_from(["a", "b", "outside", "secret", "."]), min_size=1, max_size=3)
TARGETS = st.lists(st.sampled_from(["..", "..", "a", "b", "outside", "secret", ""]), max_size=4)
KINDS = st.sampled_from([FILE, FOLDER, LINK, LINK, HARD, tarfile.FIFOTYPE])


@needs_links
@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.tuples(NAMES.map("/".join), KINDS, TARGETS.map("/".join)), max_size=5))
def test_no_tangle_of_links_reaches_outside(tmp_path_factory, members):
    root = plant(tmp_path_factory.mktemp("tangle"), {"outside/secret": b"kept", "out": None})
    archive = forged(root / "a.tar", *members)
    try:
        extract_archive(archive, root / "out", force=True)
    except InputError:
        assert not tree(root / "out")
    assert sorted(path.name for path in root.iterdir()) == ["a.tar", "out", "outside"]
    assert tree(root / "outside") == {"secret": b"kept"}
    assert (root / "outside/secret").stat().st_nlink == 1
    for name in tree(root / "out"):
        assert Path(os.path.realpath(root / "out" / name)).is_relative_to((root / "out").resolve())


@needs_links
def test_links_that_were_in_the_folder_are_not_followed(tmp_path):
    plant(tmp_path, {"outside/secret": b"kept", "out": None})
    (tmp_path / "out/folder").symlink_to(tmp_path / "outside")
    (tmp_path / "out/file").symlink_to(tmp_path / "outside/secret")
    with pytest.raises(InputError, match="is a file or a link"):
        extract_archive(forged(tmp_path / "a", ("folder/x", FILE)), tmp_path / "out", force=True)
    extract_archive(forged(tmp_path / "a", ("file", FILE)), tmp_path / "out", force=True)
    assert tree(tmp_path / "outside") == {"secret": b"kept"}
    assert (tmp_path / "out/file").read_bytes() == b"evil"


def test_a_file_is_replaced_only_by_force_and_never_the_archive(tmp_path):
    out = plant(tmp_path / "out", {"d/old": b"kept", "d/other": b"kept"})
    archive = forged(out / "a.tar", ("d/new", FILE), ("d/old", FILE), ("d/twin", HARD, "d/new"))
    with pytest.raises(InputError, match="already exists"):
        extract_archive(archive, out)
    assert tree(out / "d") == {"old": b"kept", "other": b"kept"}
    extract_archive(archive, out, force=True)
    assert tree(out / "d") == {"old": b"evil", "other": b"kept", "new": b"evil", "twin": b"evil"}
    with pytest.raises(InputError, match="the archive itself"):
        extract_archive(forged(archive, ("a.tar", FILE)), out, force=True)
    with pytest.raises(InputError, match="is not a folder"):
        extract_archive(archive, out / "d/old/deeper")
    with pytest.raises(UsageError):
        extract_archive(archive, "-")


def test_nothing_grows_past_what_was_stored(tmp_path):
    sparse, lying = tarfile.TarInfo("huge"), tarfile.TarInfo("huge")
    sparse.pax_headers = {"GNU.sparse.map": "0,0", "GNU.sparse.size": str(1 << 40)}
    lying.size = 1 << 30
    whole = forged(tmp_path / "a.tar", ("a", FILE), ("b", FILE)).read_bytes()
    damaged = whole[:1024] + b"X" + whole[1025:]
    for raw in (sparse.tobuf() + bytes(1024), lying.tobuf() + bytes(1024), whole[:1538], damaged):
        (tmp_path / "a.tar").write_bytes(raw)
        with pytest.raises(InputError, match="a.tar: cannot be unpacked"):
            extract_archive(tmp_path / "a.tar", tmp_path / "out")
        assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("content", [b"", bytes(20_000), b"\x1f\x8b not unpacked" * 99])
def test_a_file_that_is_no_tar_is_written_as_it_is(content, tmp_path):
    (tmp_path / "recovered").write_bytes(content)
    extract_archive(tmp_path / "recovered", tmp_path / "out", name="d/x.bin")
    assert (tmp_path / "out/d/x.bin").read_bytes() == content


@pytest.mark.parametrize("name", ["..\\x", "C:x", "a/NUL.txt", "a:stream", "a/.. "])
def test_what_windows_would_misread_is_refused_there(name, monkeypatch):
    monkeypatch.setattr(extraction, "_WINDOWS", True)
    with pytest.raises(ValueError, match="cannot be used on this system"):
        safe_parts(name)
