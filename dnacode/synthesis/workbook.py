"""An xlsx workbook of one sheet with two columns of text.

Written directly, since spreadsheet libraries take several times longer over a large pool than
encoding it does, and stamp the file with the time. No cell can be anything but text.
"""

import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from html import escape
from itertools import islice
from typing import BinaryIO

from dnacode.core.output import writing_to

MAX_ROWS = 1_048_576

_SCHEMAS = "http://schemas.openxmlformats.org"
_SHEETS = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_RELATION = (
    f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">'
    f'<Relationship Id="rId1" Type="{_RELATIONS}/{{}}" Target="{{}}"/></Relationships>'
)
_PARTS = {
    "[Content_Types].xml": (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPE}package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        '<Override PartName="/xl/workbook.xml" '
        f'ContentType="{_TYPE}officedocument.spreadsheetml.sheet.main+xml"/>'
        '<Override PartName="/xl/worksheets/sheet1.xml" '
        f'ContentType="{_TYPE}officedocument.spreadsheetml.worksheet+xml"/></Types>'
    ),
    "_rels/.rels": _RELATION.format("officeDocument", "xl/workbook.xml"),
    "xl/_rels/workbook.xml.rels": _RELATION.format("worksheet", "worksheets/sheet1.xml"),
    "xl/workbook.xml": (
        f'<workbook xmlns="{_SHEETS}" xmlns:r="{_RELATIONS}">'
        '<sheets><sheet name="Sheet1" sheetId="1" r:id="rId1"/></sheets></workbook>'
    ),
}


def write_workbook(file: BinaryIO, rows: Iterable[tuple[str, str]]) -> None:
    """Write rows of two text cells as an xlsx workbook.

    The text must hold no control characters.
    """
    lines = (
        f'<row r="{number}"><c r="A{number}" t="inlineStr"><is><t>{escape(left)}</t></is></c>'
        f'<c r="B{number}" t="inlineStr"><is><t>{escape(right)}</t></is></c></row>'
        for number, (left, right) in enumerate(rows, 1)
    )
    # A zip file is written out of order, which a pipe or a compressor cannot take.
    with tempfile.TemporaryFile() as whole:
        with writing_to(tempfile.gettempdir()):
            _write_archive(whole, lines)
            whole.seek(0)
        shutil.copyfileobj(whole, file)


def _write_archive(file: BinaryIO, lines: Iterator[str]) -> None:
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in _PARTS.items():
            with archive.open(name, "w") as part:
                part.write((_DECLARATION + content).encode())
        with archive.open("xl/worksheets/sheet1.xml", "w") as sheet:
            sheet.write(f'{_DECLARATION}<worksheet xmlns="{_SHEETS}"><sheetData>'.encode())
            while block := "".join(islice(lines, 4096)):
                sheet.write(block.encode())
            sheet.write(b"</sheetData></worksheet>")
