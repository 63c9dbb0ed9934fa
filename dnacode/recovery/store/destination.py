"""Where a decode's file goes: under a name, or unpacked into a folder."""

import logging
import os
import shutil
import tarfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO

from dnacode.core.output import StrPath, check_outputs, check_room, is_stream, open_output
from dnacode.errors import InputError, RecoveryError
from dnacode.format.encryption import MAGIC, NAMED, Key, LockedError, is_encrypted, plain_name
from dnacode.format.extraction import check_folder, copy_member, members_of, unpack
from dnacode.format.pool import Header, Range
from dnacode.format.salvage import salvage_members
from dnacode.recovery.store import assembly
from dnacode.recovery.store.claims import Claims
from dnacode.recovery.store.workspace import Workspace
from dnacode.report.recovery import Extracted, RecoveryReport, Shortfall

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Destination:
    output: StrPath | None = None  # with `extract`, a folder
    extract: bool = False
    partial: bool = False
    force: bool = False
    key: Key | None = None
    name: str | None = None  # in the folder, in place of the stored name
    claims: Claims | None = None  # of the other pools that share the folder

    def check(self, inputs: Sequence[StrPath], header: Header | None = None) -> None:
        """Refuse what could not be written. A stored name is known only with the header."""
        if self.extract:
            check_folder(self._folder)
        else:
            check_outputs([self._file(header) if header else self.output], self.force, inputs)
        if header and (self.extract or not is_stream(self._file(header))):
            place = self._folder if self.extract else self._file(header)
            check_room(place, header.file_size, f"{header.name}: the pool's file")

    def write(
        self, header: Header, groups: list[int], work: Workspace, report: RecoveryReport
    ) -> None:
        """Write the file, unless `report` has a shortfall, or gets one from the checksum."""
        chunks = work.groups_folder(header.digest)
        if report.shortfall:
            report.missing_ranges = assembly.missing_ranges(header, chunks, groups)
            if self.partial and groups and report.missing_ranges != [(0, header.file_size)]:
                self._salvage(header, chunks, groups, report)
            elif self.partial:
                logger.warning("%s: no byte of it verified, so no part is written", header.name)
            return
        opens = self.key is not None and is_encrypted(header.name)
        staged = self.extract or opens
        file = chunks / "whole" if staged else self._file(header)
        if staged:
            check_room(chunks, header.file_size, f"{header.name}: a copy in the work folder")
        try:
            start = assembly.write_whole(header, chunks, file, self.force or staged)
        except RecoveryError as error:
            work.forget_groups(header.digest)
            report.shortfall = Shortfall("checksum", str(error))
            return
        report.encrypted = is_encrypted(header.name, start[: len(MAGIC)])
        if opens and report.encrypted:
            self._decrypt(header, Path(file), report)
        elif staged:
            replace(self, key=None)._deliver(header, Path(file), report)
        else:
            report.output = os.fspath(file)
        report.recovered = True
        if report.encrypted and not report.decrypted:
            logger.warning(
                "%s: is written encrypted; decode with --identity or --passphrase, or open it "
                "with `age -d`%s",
                header.name,
                " and then `xz -d`" * header.name.endswith(".xz.age"),
            )

    @property
    def _folder(self) -> StrPath:
        return self.output or os.curdir

    def _file(self, header: Header) -> StrPath:
        return self._name(header) if self.output is None else self.output

    def _name(self, header: Header) -> str:
        return self.name or assembly.safe_name(plain_name(header.name) if self.key else header.name)

    def _decrypt(self, header: Header, whole: Path, report: RecoveryReport) -> None:
        assert self.key
        plain = whole.with_name("plain")
        try:
            with whole.open("rb") as source:
                self.key.decrypt(source, plain, header.name)
            report.decrypted = True
            self._deliver(header, plain, report)
        except LockedError as error:
            # The decode may have taken hours, and need not be repeated for another key.
            kept = self._beside(header, header.name.removeprefix(plain_name(header.name)))
            _copy(whole, kept, self.force)
            raise InputError(f"{error}; the encrypted file is kept as {kept}") from None
        finally:
            plain.unlink(missing_ok=True)

    def _deliver(self, header: Header, whole: Path, report: RecoveryReport) -> None:
        """Take a verified file from the work folder to its place."""
        named = report.decrypted and NAMED.fullmatch(plain_name(header.name))
        if not self.extract and not named:
            report.output = os.fspath(self._file(header))
            _copy(whole, report.output, self.force)
            return
        with whole.open("rb") as file:
            members = members_of(file, self._name(header))
            if self.extract:
                self._unpack(header, file, members, report)
            elif self.claims:  # among all pools, each file goes under its own path
                beside = replace(self, output=Path(self._file(header)).parent)
                beside._unpack(header, file, members, report)
            elif len(members) == 1 and members[0].isreg():
                report.output = os.fspath(self.output or assembly.safe_name(members[0].name))
                with open_output(report.output, self.force) as output:
                    copy_member(file, members[0], output)
            else:
                raise InputError(f"{header.name}: holds more than its one file; pass --extract")

    def _unpack(
        self, header: Header, file: BinaryIO, members: list[tarfile.TarInfo], report: RecoveryReport
    ) -> None:
        folder, name = self._folder, self._name(header)
        if self.claims and not self.claims.take(Path(folder), members, Path(folder, name)):
            folder = Path(folder, name)
            logger.warning(
                "%s: another pool has one of its paths, so it is unpacked into %s", name, folder
            )
            if folder.is_symlink():
                raise InputError(f"{folder}: is a link, where the archive needs a folder")
        report.extracted = Extracted(*unpack(file, members, folder, name, self.force))
        report.output = os.fspath(folder)

    def _salvage(
        self, header: Header, chunks: Path, groups: list[int], report: RecoveryReport
    ) -> None:
        """Unpack the whole files of a tar, or else write the bytes that verified."""
        part, plain, gaps = chunks / "part", chunks / "plain", report.missing_ranges
        report.encrypted = is_encrypted(header.name)
        if self.extract:
            try:
                assembly.write_partial(header, chunks, groups, part, force=True)
                if self.key and report.encrypted:
                    os.truncate(part, gaps[0][0] if gaps else header.file_size)
                    with part.open("rb") as source:
                        self.key.decrypt(source, plain, header.name, whole=False)
                    report.decrypted = self._unpack_whole_members(header, plain, [], report)
                else:
                    self._unpack_whole_members(header, part, gaps, report)
            finally:
                part.unlink(missing_ok=True)
                plain.unlink(missing_ok=True)
        if not report.extracted:
            suffixes = header.name.removeprefix(plain_name(header.name)) if self.key else ""
            report.output = self._beside(header, f"{suffixes}.partial")
            assembly.write_partial(header, chunks, groups, Path(report.output), self.force)

    def _unpack_whole_members(
        self, header: Header, part: Path, gaps: list[Range], report: RecoveryReport
    ) -> bool:
        with part.open("rb") as file:
            # Another kind of file may hold a tar too, but is not itself one.
            if file.read(262)[257:] != b"ustar" and not plain_name(header.name).endswith(".tar"):
                return False
            whole, lost = salvage_members(file, part.stat().st_size, gaps)
            if not any(member.isreg() for member in whole):
                logger.warning("%s: no file of this tar is whole", header.name)
                return False
            self._unpack(header, file, whole, report)
        assert report.extracted
        report.extracted = replace(report.extracted, lost=lost)
        return True

    def _beside(self, header: Header, suffix: str) -> str:
        """Name a file that stands in for the wanted one."""
        name = self._file(header)
        if self.extract:
            Path(self._folder).mkdir(parents=True, exist_ok=True)
            name = Path(self._folder, self._name(header))
        stem = self._name(header) if is_stream(name) else os.fspath(name)
        if self.claims and not self.claims.is_free(Path(stem + suffix)):
            stem += f".{header.pool_id}"
        return stem + suffix


def _copy(source: Path, output: StrPath, force: bool) -> None:
    with source.open("rb") as file, open_output(output, force) as copy:
        shutil.copyfileobj(file, copy)
