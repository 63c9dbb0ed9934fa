"""Where a decode's file goes: under a name, or unpacked into a folder."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from dnacode.errors import RecoveryError
from dnacode.format.extraction import check_folder, extract_archive
from dnacode.format.pool import Header
from dnacode.output import StrPath, check_outputs, is_stream
from dnacode.recovery.store import assembly
from dnacode.recovery.store.workspace import Workspace
from dnacode.report.recovery import Extracted, RecoveryReport, Shortfall


@dataclass(frozen=True)
class Destination:
    output: StrPath | None = None  # with `extract`, a folder
    extract: bool = False
    partial: bool = False
    force: bool = False
    name: str | None = None  # in the folder, in place of the stored name

    def check(self, inputs: Sequence[StrPath], header: Header | None = None) -> None:
        """Refuse what could not be written. A stored name is known only with the header."""
        if self.extract:
            check_folder(self._folder)
        else:
            check_outputs([self._file(header) if header else self.output], self.force, inputs)

    def write(
        self, header: Header, groups: list[int], work: Workspace, report: RecoveryReport
    ) -> None:
        """The file, unless `report` has a shortfall, or gets one from the checksum."""
        chunks = work.groups_folder(header.digest)
        if report.shortfall:
            report.missing_ranges = assembly.missing_ranges(header, chunks, groups)
            if self.partial and groups and report.missing_ranges != [(0, header.file_size)]:
                report.output = self._write_partial(header, chunks, groups)
            return
        file = chunks / "whole" if self.extract else self._file(header)
        try:
            assembly.write_whole(header, chunks, file, self.force or self.extract)
        except RecoveryError as error:
            work.forget_groups(header.digest)
            report.shortfall = Shortfall("checksum", str(error))
            return
        if self.extract:
            name = self._name(header)
            unpacked = extract_archive(file, self._folder, name=name, force=self.force)
            report.extracted = Extracted(*unpacked)
        report.recovered, report.output = True, os.fspath(self._folder if self.extract else file)

    @property
    def _folder(self) -> StrPath:
        return self.output or os.curdir

    def _file(self, header: Header) -> StrPath:
        return self._name(header) if self.output is None else self.output

    def _name(self, header: Header) -> str:
        return self.name or assembly.safe_name(header.name)

    def _write_partial(self, header: Header, chunks: Path, groups: list[int]) -> str:
        name, stored = self._file(header), self._name(header)
        if self.extract:
            Path(self._folder).mkdir(parents=True, exist_ok=True)
            name = Path(self._folder, stored)
        path = f"{stored if is_stream(name) else os.fspath(name)}.partial"
        assembly.write_partial(header, chunks, groups, Path(path), self.force)
        return path
