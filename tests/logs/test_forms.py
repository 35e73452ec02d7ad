"""Each way of saving one log must give the figures of the clean file."""

import bz2
import gzip
import json
import lzma
import zipfile
from datetime import UTC, datetime, timedelta, timezone

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from monitor.logs.files import text
from tests.support.commands import figures, refusal, satlink
from tests.support.reports import replayed
from tests.support.samples import at

START = at("2026-03-13T23:59:00Z")
LOCKED = [True] * 50 + [False] * 25 + [True] * 45
BER = [2.5e-9] * 20 + [1.5e-2] * 12 + [2.5e-9] * 18 + [0] * 25 + [2.5e-9] * 45
TIMES = [datetime.fromtimestamp(START + n, UTC) for n in range(120)]
EXPECTED = replayed(
    [{"time": START + n, "link": "link", "lock": LOCKED[n], "ber": BER[n]} for n in range(120)]
)


def log(
    header="time,lock,ber",
    time="%Y-%m-%dT%H:%M:%SZ",
    lock=("true", "false"),
    ber=repr,
    row="{},{},{}",
):
    written = time if callable(time) else lambda moment: moment.strftime(time)
    rows = [
        row.format(written(t), lock[not up], ber(b))
        for t, up, b in zip(TIMES, LOCKED, BER, strict=True)
    ]
    return "".join(f"{line}\n" for line in [header] * bool(header) + rows)


def comma(number):
    return repr(number).replace(".", ",")


def serial(places):
    return lambda moment: f"{moment.timestamp() / 86_400 + 25_569:.{places}f}"


def lines(change):
    return "".join(change(log().splitlines(keepends=True)))


def zstd(data):
    sink = pa.BufferOutputStream()
    with pa.CompressedOutputStream(sink, "zstd") as stream:
        stream.write(data)
    return sink.getvalue().to_pybytes()


CLEAN = log()
RECORDS = [
    {"time": t.isoformat(), "lock": up, "ber": b}
    for t, up, b in zip(TIMES, LOCKED, BER, strict=True)
]
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "legacy code page": log("time,lock,ber,Température", row="{},{},{},20°").encode("cp1252"),
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no final line end": CLEAN.rstrip(),
    "semicolons and decimal commas": log("time;lock;ber", ber=comma, row="{};{};{}"),
    "quoted decimal commas": log(ber=comma, row='{},{},"{}"'),
    "all quoted": log('"time","lock","ber"', row='"{}","{}","{}"'),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": log("time   lock  ber", "%Y-%m-%d %H:%M:%S", row="  {}  {}   {}"),
    "spaces and decimal commas": log(
        "date time lock ber", "%d.%m.%Y %H:%M:%S", ber=comma, row="{} {} {}"
    ),
    "padded cells": log(" time , lock , ber ", row=" {} , {} , {} "),
    "trailing delimiters": log(row="{},{},{},"),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "title rows": "Modem log, hub north\nExported,2026-03-14 08:00\n\n" + CLEAN,
    "comments": lines(
        lambda rows: ["# firmware 2.1\n", *rows[:40], "# restart, by operator, ok\n", *rows[40:]]
    ),
    "commented header": "# " + CLEAN,
    "units row": lines(lambda rows: [rows[0], "UTC,-,ratio\n", *rows[1:]]),
    "blank rows": lines(lambda rows: [*rows[:9], "\n", ",,\n", *rows[9:], "\n", ",,\n"]),
    "repeated header": lines(lambda rows: [*rows[:60], rows[0], *rows[60:]]),
    "a note over several lines": log("time,lock,ber,note", row="{},{},{},").replace(
        ",\n", ',"rain,\nheavy"\n', 1
    ),
    "a stray quote": log("time,lock,ber,note", row='{},{},{},3" feed'),
    "zeros from a power failure": CLEAN.encode() + b"\0" * 500,
    "a header that changes": "".join(
        CLEAN.splitlines(True)[:61]
        + log("time,ber,temp,lock", row="{0},{2},20,{1}").splitlines(True)[:1]
        + log("", row="{0},{2},20,{1}").splitlines(True)[60:]
    ),
    "as R writes it": log(
        '"time" "lock" "ber"', "%Y-%m-%d %H:%M:%S", ("TRUE", "FALSE"), row='"7" "{}" {} {}'
    ),
    "as pandas prints it": log("   time  lock  ber", "%Y-%m-%d %H:%M:%S", row="7 {}  {}  {}"),
    "aligned words": log(
        "Timestamp   Rx Lock   BER", "%m/%d/%Y %I:%M:%S %p", ("Locked", "No Lock"), row="{}  {}  {}"
    ),
    "nonsense while unlocked": log(ber=lambda b: b or -999),
    "rows that stop when unlocked": CLEAN.replace("false,0", "false"),
    "a link column that is a state": log("time,Link,ber", lock=("Up", "Down")),
    "as numpy writes lock": log(lock=("1.000000000000000000e+00", "0.000000000000000000e+00")),
    "date and time as numbers": log(
        "date,time,lock,ber", lambda t: f"{t:%Y%m%d},{int(f'{t:%H%M%S}')}"
    ),
    "a serial in two columns": log(
        "date,time,lock,ber", lambda t: serial(10)(t).replace(".", ",0.")
    ),
    "AM and PM apart": log("Date,Time,AM/PM,lock,ber", "%m/%d/%Y,%I:%M:%S,%p"),
    "a zone's name in the header": log(
        "Time (Europe/Oslo),lock,ber", lambda t: f"{t + timedelta(hours=1):%Y-%m-%d %H:%M:%S}"
    ),
    "as web servers log time": log(time="%d/%b/%Y:%H:%M:%S %z"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zstd": zstd(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode("utf-16")),
    "newest first": lines(lambda rows: [rows[0], *rows[:0:-1]]),
    "upper case": log("TIMESTAMP,LOCK,BER", lock=("TRUE", "FALSE")),
    "synonyms": log("Date/Time (UTC),Carrier Lock,Bit Error Rate"),
    "an index column": log(",time,lock,ber", row="7,{},{},{}"),
    "a status column": log("time,Status,Post-FEC BER", lock=("Locked", "No Lock")),
    "lock as words": log(lock=("LOCKED", "unlocked")),
    "lock as yes and no": log(lock=("Yes", "No")),
    "lock as 1.0 and 0.0": log(lock=("1.0", "0.0")),
    "a bound": log(ber=lambda b: "<1E-9" if b < 1e-8 else ">1E-3"),
    "no reading": log(ber=lambda b: b or "N/A").replace("N/A", "-", 5).replace("N/A", "", 5),
    "an offset": log(
        time=lambda t: t.astimezone(timezone(timedelta(hours=5, minutes=30))).isoformat()
    ),
    "a short offset": log(
        time=lambda t: t.astimezone(timezone(timedelta(hours=-8))).strftime("%Y-%m-%d %H:%M:%S %z")
    ),
    "no offset": log(time="%Y-%m-%d %H:%M:%S.250"),
    "mixed offsets": CLEAN.replace("Z,", ",", 30),
    "zone in the header": log(
        "Time (UTC+2),lock,ber", lambda t: f"{t + timedelta(hours=2):%Y-%m-%d %H:%M:%S}"
    ),
    "Unix seconds": log(time=lambda t: int(t.timestamp())),
    "Unix seconds with a fraction": log(time=lambda t: t.timestamp() + 0.999),
    "Unix milliseconds": log(time=lambda t: int(t.timestamp()) * 10**3),
    "Unix microseconds": log(time=lambda t: int(t.timestamp()) * 10**6),
    "Unix nanoseconds": log(time=lambda t: int(t.timestamp()) * 10**9 + 999_999_999),
    "serials": log(time=serial(10)),
    "short serials": log(time=serial(6)),
    "day first": log(time="%d/%m/%Y %H:%M:%S"),
    "month first": log(time="%m/%d/%Y %I:%M:%S %p"),
    "two-digit year": log(time="%m/%d/%y %H:%M:%S"),
    "dotted": log(time="%d.%m.%Y %H.%M.%S"),
    "dotted, year first": log(time="%Y.%m.%d %H:%M:%S"),
    "month name": log(time="%d-%b-%Y %H:%M:%S"),
    "as date prints it": log(time="%a %b %d %H:%M:%S UTC %Y"),
    "compact": log(time="%Y%m%dT%H%M%SZ"),
    "digits only": log(time="%Y%m%d%H%M%S"),
    "day of the year": log(time="%Y-%jT%H:%M:%S"),
    "date and time apart": log("Date,Time,lock,ber", "%d/%m/%Y,%H:%M:%S"),
    "JSON Lines": "".join(json.dumps(each) + "\n" for each in RECORDS),
    "a JSON array": json.dumps(RECORDS, indent=2),
    "nested JSON": "".join(
        json.dumps({"ts": each["time"], "demod": {"lock": each["lock"], "ber": each["ber"]}}) + "\n"
        for each in RECORDS
    ),
}
NEEDING_OPTIONS = {
    "no header": (
        log("", "%Y-%m-%d %H:%M:%S", row="{} 7 {} {}"),
        "--column time=1+2 --column lock=4 --column ber=5",
        "--column FIELD=",
    ),
    "time of day": (log(time="%H:%M:%S"), "--date 2026-03-13", "--date"),
    "time of day, newest first": (
        "time,lock,ber\n" + "".join(log("", "%H:%M:%S").splitlines(True)[::-1]),
        "--date 2026-03-14",
        "--date",
    ),
    "year first": (log(time="%y-%m-%d %H:%M:%S"), "--date-order year-first", "--date-order"),
    "words of another language": (
        log(lock=("Verrouillé", "Perdu")),
        "--locked verrouillé --unlocked PERDU",
        "--locked",
    ),
    "a code page": (
        log(lock=("да", "нет")).encode("cp1251"),
        "--encoding cp1251 --locked да --unlocked нет",
        "--locked",
    ),
    "several candidates": (
        log(
            "time,Demod 1 Lock,Demod 2 Lock,BER" + "".join(f",x{n}" for n in range(66)),
            row="{},1,{},{}" + ",0" * 66,
        ),
        "--column lock=3",
        "lock could be any of 'Demod 1 Lock', 'Demod 2 Lock'",
    ),
    "other devices": (
        log("time,box,lock,ber", row="{0},A,{1},{2}\n{0},B,false,0"),
        "--where box=A",
        "--where 'box'=VALUE",
    ),
}


@pytest.fixture(params=[text.BLOCK_BYTES, 1500], ids=["one block", "many blocks"])
def saved(request, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", request.param)

    def save(content, name="log"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def assert_clean(*arguments, rows=120, rejected=0):
    report = figures("replay", *arguments)
    assert (report["input"]["rows"], report["input"]["rejected"]) == (rows, rejected), report[
        "input"
    ]
    assert report["streams"] == EXPECTED
    total, *fates = report["input"]["lines"].values()
    assert total == sum(fates)


def test_the_clean_figures():
    assert [outage["seconds"] for outage in EXPECTED[0]["outages"]] == [12, 25]


@pytest.mark.parametrize("form", FORMS)
def test_form(form, saved):
    assert_clean(saved(FORMS[form]))


@pytest.mark.parametrize("form", NEEDING_OPTIONS)
def test_a_form_in_doubt_names_the_option_that_settles_it(form, saved):
    content, options, advice = NEEDING_OPTIONS[form]
    assert advice in refusal("replay", saved(content))
    assert_clean(saved(content), *options.split())


@pytest.mark.parametrize(
    "cut",
    [
        "2026-03-14T00:0",
        "2026-03-14T00:01:00Z,tr",
        "2026-03-14T00:01:00Z,true,2.5e-0",
        "2026-03-14T00:01:00Z,true,",
    ],
)
def test_a_last_line_cut_off_is_rejected(cut, saved):
    assert_clean(saved(CLEAN + cut), rows=121, rejected=1)


@pytest.mark.parametrize("stray", ["1970-01-01T00:00:07Z", "1969-12-31T23:00:07Z"])
def test_a_row_from_a_device_with_no_clock_is_rejected(stray, saved):
    assert_clean(
        saved(lines(lambda rows: [rows[0], f"{stray},false,0\n", *rows[1:]])), rows=121, rejected=1
    )


def test_an_unknown_word_is_never_locked_or_unlocked(saved):
    path = saved(log(lock=("locked", "hunting")))
    assert "lock is 'hunting' in 25 rows" in refusal("replay", path)
    assert_clean(path, "--unlocked", "hunting")
    report = figures("replay", saved(log(lock=("locked", "???"))))
    total = report["streams"][0]["total"]
    assert (
        report["input"]["rejected"],
        total["no_data_seconds"],
        total["unavailable_seconds"],
    ) == (25, 25, 12)


def test_declared_no_reading_values(saved):
    path = saved(CLEAN.replace("2.5e-09", "99999", 5))
    assert "--no-reading" in satlink("replay", path).err
    assert_clean(path, "--no-reading", "99999")


def test_a_folder_of_overlapping_rotated_files(saved):
    rows = CLEAN.splitlines(keepends=True)
    saved(rows[0] + "".join(rows[70:]), "logs/modem.csv")
    saved(gzip.compress("".join(rows[:80]).encode()), "logs/modem.csv.1.gz")
    saved("", "logs/modem.csv.new")
    notes = saved("These are the logs of the hub.\n", "logs/README")
    assert_clean(notes.parent, rows=130)
    assert "README: passed over" in satlink("replay", notes.parent).err


def test_zip(tmp_path):
    rows = CLEAN.splitlines(keepends=True)
    with zipfile.ZipFile(tmp_path / "logs.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a/1.csv", "".join(rows[:50]))
        archive.writestr("a/2.csv", rows[0] + "".join(rows[50:]))
        archive.writestr("__MACOSX/._1.csv", b"\0\5\x16\7")
    assert_clean(tmp_path / "logs.zip")


def test_a_gzip_file_cut_short_gives_what_it_has_and_says_so(saved):
    done = satlink("replay", saved(gzip.compress(CLEAN.encode())[:-8]), "--format", "json")
    assert "DAMAGED" in done.err
    assert json.loads(done.out)["streams"] == EXPECTED


@pytest.mark.parametrize("apart", [False, True])
def test_workbook(apart, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Data")
    sheet.append(["Hub north"])
    sheet.append(["Date", "Time", "Lock", "BER"] if apart else ["Time", "Lock", "BER"])
    for moment, *values in zip(TIMES, LOCKED, BER, strict=True):
        sheet.append(
            [moment.date(), moment.time(), *values]
            if apart
            else [moment.replace(tzinfo=None), *values]
        )
    book.save(tmp_path / "log.xlsx")
    assert_clean(tmp_path / "log.xlsx")

    book.copy_worksheet(sheet)
    book.save(tmp_path / "log.xlsx")
    assert "--sheet" in refusal("replay", tmp_path / "log.xlsx")
    assert_clean(tmp_path / "log.xlsx", "--sheet", "Data")


@pytest.mark.parametrize(
    "time", [pa.timestamp("ms", "Asia/Tokyo"), pa.timestamp("us"), pa.string()]
)
def test_parquet(time, tmp_path):
    columns = {
        "time": pa.array(TIMES).cast(time),
        "lock": pa.array(LOCKED).cast("int8"),
        "ber": pa.array(BER, "float32"),
    }
    pq.write_table(pa.table(columns), tmp_path / "log.parquet")
    assert_clean(tmp_path / "log.parquet")


@pytest.mark.parametrize("content", [b"", b"QAR1 and so on"])
def test_a_damaged_parquet_file_in_a_folder_is_not_passed_over(content, saved):
    saved(CLEAN, "logs/a.csv")
    assert "b.parquet: it is damaged" in refusal("replay", saved(content, "logs/b.parquet").parent)
