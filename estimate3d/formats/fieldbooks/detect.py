"""Finding an instrument file's format, and reading it record by record."""

from __future__ import annotations

import re
from pathlib import Path

from ...errors import InputError
from ...i18n import tr
from ...notes import Notes
from ...progress import Progress
from ..tables.files import FilePath, decode, marked_encoding, read_bytes, read_table_bytes, split_lines
from ..tables.table import BadCell
from ..tables.xml_tree import parse_xml
from .book import FileFacts
from .log import LengthUnit, Log
from .readers.base import LineReader
from .readers.gsi import Gsi
from .readers.gts7 import Gts7
from .readers.jobxml import JobXml
from .readers.landxml import LandXml
from .readers.m5 import M5
from .readers.nikon import Nikon
from .readers.rw5 import Rw5
from .readers.sdr import Sdr

_LINE_FORMATS: tuple[type[LineReader], ...] = (Gsi, Sdr, Rw5, M5, Nikon, Gts7)
_XML_FORMATS: dict[str, type[JobXml | LandXml]] = {"JOBFile": JobXml, "LandXML": LandXml}
#: Formats that we do not read, by how they begin. Some would pass for one that we do.
_OTHERS = {
    "Trimble DC": r"\A\W*00NMSC V",
    "Trimble JOB": r"\A.{0,40}Trimble (General Survey|Survey Controller)",
    "Leica IDEX": r"\A\s*HEADER\s+VERSION",
    "Zeiss R4/R5": r"^For R[45]\|",
    "Zeiss REC 500": r"\A {2,6}\d{1,4} .{27} (D|E|Y|Hz) +-?\d+\.\d+ ",
    "Geodimeter": r"\A(\s*\d{1,2}=[^\n]*\n){4}",
    "Topcon GTS-6/FC-5": r"_'[^_]*_\(|_\+[^_]*_ ?[?RW][+-]\d",
    "Autodesk FBK": r"^(UNITS? (FOOT|USFOOT|METERS?|METRIC)\b|(AD|F1|F2) VA )",
    "STAR*NET": r"^\.(UNITS|ORDER|2D|3D)\b|^D[BEMN] +\S+.*\n^D[MN] ",
    "RINEX": r"RINEX VERSION",
    "NMEA": r"^\$G[PNL][A-Z]{3},",
    "DXF": r"\A\s*0\s+SECTION\s",
    "ZIP": r"\APK\x03\x04",
    "PDF": r"\A%PDF",
}
_SAMPLE_BYTES, _SAMPLE_LINES = 4000, 500
_XML = re.compile(r"\s*<[?!\w]")
_BLANK = " \t\x00\x02\x1a"


def read_log(
    path: FilePath,
    name: str,
    number: int,
    unit: LengthUnit,
    encoding: str,
    notes: Notes,
    progress: Progress,
    foot: float,
) -> Log:
    data = read_bytes(Path(path))
    start = _start_of(data)
    if _XML.match(start):
        root = parse_xml(data, name, None, notes, progress)
        if root.tag not in _XML_FORMATS:
            raise _refusal(name, "Gama XML" if root.tag == "gama-local" else f"XML <{root.tag[:40]}>")
        log = Log(FileFacts(name, _XML_FORMATS[root.tag].name), unit, number, foot)
        try:
            _XML_FORMATS[root.tag](log, root).read()
        except BadCell as bad:
            raise InputError(tr("{file}: {problem}", file=name, problem=bad.problem)) from None
        return log
    if other := _other_format(start):
        raise _refusal(name, other)
    lines = split_lines(decode(data, name, encoding, notes), name)
    kind = _line_format(lines, name)
    log = Log(FileFacts(name, kind.name), unit, number, foot)
    try:
        reader = kind(log, lines)
    except BadCell as bad:
        raise InputError(tr("{file}: {problem}", file=name, problem=bad.problem)) from None
    _read_lines(reader, lines, log, progress)
    return log


def is_instrument_file(path: FilePath) -> bool:
    """Whether it begins like a format that is read, or like one that is refused by its name."""
    start = _start_of(read_table_bytes(Path(path)))
    if other := _other_format(start):
        return other != "ZIP"
    try:
        return bool(_XML.match(start) or _line_format(start.split("\n"), ""))
    except InputError:
        return False


def _start_of(data: bytes) -> str:
    return data[:_SAMPLE_BYTES].decode(marked_encoding(data) or "latin-1", "replace").replace("\r", "\n")


def _other_format(start: str) -> str:
    text = start.replace("\n\n", "\n")
    return next((name for name, pattern in _OTHERS.items() if re.search(pattern, text, re.MULTILINE)), "")


def _line_format(lines: list[str], name: str) -> type[LineReader]:
    sample = [line.strip(_BLANK) for line in lines[:_SAMPLE_LINES] if line.strip(_BLANK)]
    if not sample:
        raise InputError(tr("{file} is empty. Export it again.", file=name))
    votes = [sum(bool(kind.record.match(line)) for line in sample) for kind in _LINE_FORMATS]
    records = sum(not line.startswith("--") for line in sample)
    if not max(votes) or 5 * max(votes) < records:
        raise _refusal(name, "")
    return _LINE_FORMATS[votes.index(max(votes))]


def _read_lines(reader: LineReader, lines: list[str], log: Log, progress: Progress) -> None:
    for number, line in enumerate(lines, 1):
        if number % 2000 == 0:
            progress(number / len(lines))
        if line.strip(_BLANK):
            log.line = number
            try:
                reader.read(line)
                log.has_begun = True
            except BadCell as bad:
                log.not_read(line, bad.problem)
                reader.recover(line)
    reader.finish()


def _refusal(name: str, other: str) -> InputError:
    formats = (
        "Sokkia SDR, Carlson/TDS RW5, Trimble JobXML, Trimble/Zeiss M5, Nikon RAW, Topcon GTS-7, LandXML"
    )
    if other:
        return InputError(
            tr(
                "{file} is in the format {format}, which is not read. Export it as Leica GSI, {formats}.",
                file=name,
                format=other,
                formats=formats,
            )
        )
    return InputError(
        tr(
            "{file} is not a Leica GSI, {formats} file. Export one of these from the instrument.",
            file=name,
            formats=formats,
        )
    )
