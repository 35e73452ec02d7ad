"""Splits a line into cells, and finds the marks that a file uses."""

import csv
import re

from monitor.logs.cells.ranges import ranges_in
from monitor.logs.columns.headers import (
    looks_like_time,
)
from monitor.values import LOCK_PHRASES

COMMENT_MARKS = ("#", "//")
_SPACED_CELL = re.compile(
    rf"(?i)(?=[a-z])(?:{LOCK_PHRASES}|(?:no|not|out of) (?:lock|locked|sync))(?!\S)|\S+(?: [ap]m(?!\S))?"
)
_JSON_CELL = re.compile(r'(?:^|[\s,;|])(\{\s*+"[^"].*)')
_UNIX_TIME = re.compile(r"(?<![0-9])[0-9]{10}")
_TIME_ALONE = re.compile(r"([0-9./-]{8,10}[ T])?[0-9:.]{8,18}Z? *")
_TIME_CELL = re.compile(r"[^ ]+( +[0-9:.]+( ?[A-Za-z]+| ?[-+][0-9:]{4,5})?)?")


def split(line: str, delimiter: str) -> list[str]:
    if "}" in line and (found := _JSON_CELL.search(line, 0, line.rfind("}") + 1)):
        # JSON that was written as it is, with its own commas and quotes.
        cells = split(f"{line[: found.start(1)]}\0{line[found.end(1) :]}", delimiter)
        return [cell.replace("\0", found[1]) for cell in cells]
    if '"' not in line:
        return _SPACED_CELL.findall(line) if delimiter == " " else line.split(delimiter)
    try:
        text = line.strip().replace("\t", " ") if delimiter == " " else line
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS)


def find_delimiter(content: list[str]) -> str:
    if declared := re.fullmatch(r'"?sep=(.)"?', content[0].strip(" ")):
        return declared[1]
    # A row that stops after its time shows no delimiter.
    content = [line for line in content if not _TIME_ALONE.fullmatch(line)] or content
    # Evenly from all of them, since an outage's rows may differ.
    sample = [line for line in content if looks_like_time(line) or _UNIX_TIME.search(line)]
    sample = content if len(sample) < min(len(content), 50) / 2 else sample
    sample = sample[:: -max(1, len(sample) // 50)]
    for delimiter in "\t;|,":
        rows = [
            split(line.strip(" \t") if delimiter == "\t" else line, delimiter) for line in sample
        ]
        if sum(len(row) > 1 for row in rows) * 2 < len(rows):
            continue
        only_in_numbers = not any(
            re.search(r"(?<![0-9]),|,(?![0-9])", line) for line in sample + content[-50:]
        )
        timed = sum(
            bool(_TIME_CELL.fullmatch(row[0].strip()) or ranges_in(row[:1])) for row in rows
        )
        if delimiter == "," and only_in_numbers and timed * 2 < len(rows):
            continue  # decimal commas, between blanks
        return delimiter
    return " "


def decimal_mark(head: list[list[str]], delimiter: str) -> str | None:
    cells = {cell.strip().rstrip(" dBm") for row in head for cell in row}
    for mark in ",.":
        # Three digits after the mark might be thousands, unless a 0 or a minus stands before it.
        fraction = (
            rf"[-<]?[0-9]+[{mark}]([0-9]{{1,2}}|[0-9]{{4,}}|[0-9]+[eE].*)|(0|-[0-9]+)[{mark}][0-9]+"
        )
        if any(re.fullmatch(fraction, cell) for cell in cells):
            return mark
    for thousands, mark in (".,", ",."):
        if any(
            re.fullmatch(rf"[0-9]{{1,3}}([{thousands}][0-9]{{3}}){{2,}}", cell) for cell in cells
        ):
            return mark
    return "." if delimiter == "," else None
