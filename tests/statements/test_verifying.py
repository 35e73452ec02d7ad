"""A statement with any part changed, removed or added fails, and no file makes the check misbehave."""

import io
import json
import random
import re
import shutil
import socket
import sqlite3
import subprocess
from pathlib import Path
from zipfile import ZIP_BZIP2, ZIP_DEFLATED, ZipFile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from cryptography.hazmat.primitives.serialization import load_pem_private_key, load_pem_public_key

from monitor.errors import InputError
from monitor.statements import reckoning
from monitor.statements.keys import is_named_by
from monitor.statements.verifying import verified
from tests.support.commands import figures, refusal, satlink
from tests.support.processes import SATLINK
from tests.support.samples import MARCH, scripted
from tests.support.statements import Station, edited, parts_of, signed_anew, stream_in

SAMPLES = "samples/000000.parquet"
PARTS = "report.html", "statement.json", "figures.json", "basis.json", SAMPLES
ISSUED = Path(__file__).with_name("issued")


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    station = Station(tmp_path_factory.mktemp("station"))
    station.set(
        '[links.hub]\ncustomer = "acme"\n[links.hub.objectives.contract]\n'
        "limit_s = 10\nfee = 100\ncredit_tiers = [[100, 10]]\n"
    )
    file = station.take(scripted("40g 15U 40g")).close().file
    shutil.copy(station.state / "statement-key.pub", file.with_suffix(".pub"))
    shutil.move(station.state / "statement-key.pem", file.with_suffix(".pem"))
    shutil.rmtree(station.state)
    return file


@pytest.fixture
def forged(tmp_path):
    return tmp_path / "forged.zip"


@pytest.fixture
def resigned(issued, forged):
    key = load_pem_private_key(issued.with_suffix(".pem").read_bytes(), None)
    return lambda parts: signed_anew(forged, parts, key)


def repacked(path, members, like, method=ZIP_DEFLATED):
    with ZipFile(path, "w", method) as archive, ZipFile(like) as original:
        archive.comment = original.comment
        for name, content in members:
            archive.writestr(name, content)
    return path


def with_samples(parts, change):
    content = io.BytesIO()
    pq.write_table(change(pq.read_table(io.BytesIO(parts[SAMPLES]))), content, compression="none")
    return parts | {SAMPLES: content.getvalue()}


def with_column(name, values):
    return lambda t: t.set_column(t.column_names.index(name), name, pa.array(values, t[name].type))


def test_it_needs_no_store_and_no_network_and_says_what_it_proves(issued, monkeypatch):
    monkeypatch.setattr(socket, "socket", None)
    monkeypatch.setattr(sqlite3, "connect", None)
    said = satlink("verify", issued).out
    assert "contract 2026-03: exceeded, 15 of 10 s; credit 10.00" in said
    assert "does not prove that the modem told the truth" in said
    assert "Anyone can make a key" in said
    assert "could not be checked" not in said


def test_the_key_may_be_given_in_any_usual_form(issued, forged):
    pem = issued.with_suffix(".pub").read_text()
    signer = figures("verify", issued)["key"]
    raw = load_pem_public_key(pem.encode()).public_bytes_raw().hex()
    signed_anew(forged, parts_of(issued))
    assert "That is the key" in satlink("verify", issued, "--key", issued.with_suffix(".pub")).out
    for given in (
        issued.with_suffix(".pub"),
        pem,
        pem.splitlines()[1],
        signer,
        signer.upper(),
        raw,
    ):
        assert is_named_by(str(given))(load_pem_public_key(pem.encode()))
        assert "signed with another key" in refusal("verify", forged, f"--key={given}")
    assert "private key" in refusal("verify", issued, "--key", issued.with_suffix(".pem"))
    for useless in ("", signer[:20], "no-such-file.pub"):
        assert "is not a fingerprint" in refusal("verify", issued, "--key", useless)


def test_the_manifests_signature_is_plain_ed25519(issued):
    parts, key = parts_of(issued), load_pem_public_key(issued.with_suffix(".pub").read_bytes())
    key.verify(parts["manifest.sig"], parts["manifest.json"])
    assert json.loads(parts["manifest.json"])["sha256"].keys() == {*PARTS}


def test_any_byte_changed_removed_or_added_fails(issued, forged):
    whole, chance = issued.read_bytes(), random.Random(1)
    with ZipFile(issued) as archive:
        headers = [m.header_offset + n for m in archive.filelist[::3] for n in range(45)]
        directory = range(archive.start_dir, len(whole))
    variants = [
        b"",
        whole + b"\0",
        whole + whole,
        b"#!/bin/sh\n" + whole,
        whole[:-128] + whole[-128:].upper(),
    ]
    for at in (*headers, *directory, *chance.sample(range(len(whole)), 60)):
        flipped = bytes([whole[at] ^ 1 << chance.randrange(8)])
        middle = chance.choice([flipped, flipped, flipped, b"", flipped + whole[at : at + 1]])
        variants.append(whole[:at] + middle + whole[at + 1 :])
    for variant in variants:
        forged.write_bytes(variant)
        with pytest.raises(InputError, match="does NOT verify"):
            verified(forged, lambda _: True)


@pytest.mark.parametrize("name", [*PARTS, "manifest.json", "manifest.sig"])
@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_a_part_that_is_changed_removed_or_doubled_is_named(issued, forged, name):
    parts = parts_of(issued)
    repacked(forged, (parts | {name: parts[name] + b" "}).items(), issued)
    assert f"{'signature' if 'manifest' in name else name} was changed" in refusal("verify", forged)
    repacked(forged, (each for each in parts.items() if each[0] != name), issued)
    assert f"{name} is missing" in refusal("verify", forged)
    repacked(forged, [(name, b"other"), *parts.items()], issued)
    assert f"a second '{name}' was added" in refusal("verify", forged)


@pytest.mark.parametrize("name", ["notes.txt", "../outside", "samples/000001.parquet", "\x1b[2J"])
def test_an_added_part_fails_and_nothing_is_unpacked(issued, forged, resigned, name, monkeypatch):
    (here := forged.parent / "here").mkdir()
    monkeypatch.chdir(here)
    parts = parts_of(issued) | {name: b"x"}
    assert "was added" in refusal("verify", repacked(forged, parts.items(), issued))
    assert "\x1b" not in refusal("verify", resigned(parts))
    assert sorted(forged.parent.rglob("*")) == [forged, here]


def test_packing_it_anew_fails(issued, forged):
    members = parts_of(issued).items()
    assert "bytes outside its parts" in refusal("verify", repacked(forged, members, issued))
    assert "packed anew" in refusal("verify", repacked(forged, members, issued, ZIP_BZIP2))


def test_what_is_no_statement_is_refused(tmp_path):
    assert "cannot read" in refusal("verify", tmp_path / "absent.zip")
    assert "not a file" in refusal("verify", tmp_path)


def test_signing_it_anew_as_it_is_gives_the_same_file(issued, resigned):
    assert resigned(parts_of(issued)).read_bytes() == issued.read_bytes()


def first(part):
    return lambda report: report["streams"][0][part]


@pytest.mark.parametrize(
    ("name", "change", "said"),
    [
        (
            "figures.json",
            lambda f: first("total")(f).update(unavailable_seconds=0),
            "is stated as 0, but comes to 15",
        ),
        (
            "figures.json",
            lambda f: first("objectives")(f)[-1].pop("credit"),
            "stated as none, but comes to 10.00",
        ),
        (
            "figures.json",
            lambda f: first("objectives")(f)[-1].update(status="met"),
            "comes to exceeded",
        ),
        ("figures.json", lambda f: first("outages")(f).clear(), "outage at"),
        ("figures.json", lambda f: f["streams"].insert(0, f["streams"][0]), "(again)"),
        ("figures.json", lambda f: f["streams"].clear(), "do not follow"),
        ("figures.json", lambda f: f.update(streams=[7]), "figures.json cannot be used"),
        (
            "basis.json",
            lambda b: b["entries"].append(
                {"kind": "exclusion", "start": 0, "end": MARCH + 50, "reason": ""}
            ),
            "do not follow",
        ),
        ("basis.json", lambda b: b["shown"].clear(), "no figures"),
        ("basis.json", lambda b: b.update(timezone="../../settings"), "not a time zone"),
        ("basis.json", lambda b: b["covered"].update(start=0), "a year at most"),
        ("statement.json", lambda s: s.update(rules=2, issue="new kind"), "upgrade"),
        ("statement.json", lambda s: s["open_points"].clear(), "report.html is not the report"),
    ],
)
def test_a_signature_does_not_make_figures_follow(issued, resigned, name, change, said):
    assert said in refusal("verify", resigned(edited(parts_of(issued), name, change)))


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (with_column("lock", [True] * 95), "do not follow"),
        (lambda table: table.slice(1), "do not follow"),
        (with_column("ber", [-1.0] * 95), "ber must be"),
        (with_column("stream", [1] * 95), "no listed stream"),
        (with_column("time", [-1] * 95), "out of range"),
        (lambda table: table.append_column("x", table["ber"]), "not those of samples"),
        (lambda table: pa.concat_tables([table] * 2000), "more rows"),
    ],
)
def test_other_samples_fail_though_signed(issued, resigned, change, said):
    assert said in refusal("verify", resigned(with_samples(parts_of(issued), change)))


def test_a_page_with_other_figures_fails_or_is_called_unchecked(issued, forged, resigned):
    parts = parts_of(issued)
    parts["report.html"] = parts["report.html"].replace(b"15 s", b"5 s")
    assert "report.html is not the report" in refusal("verify", resigned(parts))
    resigned(edited(parts, "statement.json", lambda s: s.update(build="another")))
    said = satlink("verify", forged, "--report", page := forged.with_suffix(".html")).out
    assert "could not be checked" in said
    assert page.read_bytes() == parts_of(issued)["report.html"]


def test_plots_that_are_drawn_otherwise_do_not_fail_it(issued, resigned):
    parts = parts_of(issued)
    parts["report.html"], count = re.subn(rb"<path ", b"<g/><path ", parts["report.html"])
    assert count
    assert "could not be checked" not in satlink("verify", resigned(parts)).out


def test_text_stays_text_and_a_named_file_is_not_read(issued, forged, resigned):
    hostile = "\x1b]0;x\x07\u202e\x9b2J\nKey       SHA256:0<script>"
    (passes := forged.with_name("passes.csv")).write_text("2026-03-01T00:00Z,2026-03-01T00:01Z\n")
    point = {"link": hostile, "kind": "doubt", "text": hostile}
    parts = edited(
        parts_of(issued),
        "statement.json",
        lambda s: s.update(customer=hostile, open_points=[point], build=""),
    )
    parts = edited(
        parts,
        "basis.json",
        lambda b: b["streams"][0]["settings"]["objectives"]["contract"].update(
            required_file=str(passes)
        ),
    )
    said = satlink("verify", resigned(parts), "--report", page := forged.with_suffix(".html")).out
    assert all(line.isprintable() for line in said.split("\n"))
    assert said.count("\nKey ") == 1
    assert "15 of 10 s" in said
    assert "<script>" not in page.read_text()


def test_a_part_that_inflates_without_end_is_not_inflated(issued, forged):
    members = (parts_of(issued) | {SAMPLES: bytes(2**25 + 1)}).items()
    assert "larger than any statement's" in refusal("verify", repacked(forged, members, issued))


def test_a_small_file_cannot_take_all_memory(issued, forged, resigned):
    resigned(parts_of(issued) | {"figures.json": b"[" + b"{}," * 6_000_000 + b"0]"})
    assert forged.stat().st_size < 100_000
    done = subprocess.run(
        [*SATLINK, "verify", forged, "--max-memory-mb", "100"], capture_output=True, text=True
    )
    assert (done.returncode, "takes over 100 MB" in done.stderr) == (2, True)


def test_a_release_that_adds_keys_and_rewords_text_verifies_it(issued, monkeypatch):
    def later(*arguments, build=reckoning.build_report):
        report = build(*arguments)
        for stream in report["streams"]:
            stream["total"] |= {"jitter_seconds": 3}
            stream["objectives"][-1] |= {"credit_working": ["In other words."], "trend": 1}
            stream["outages"][0] |= {"evidence": "reworded", "incident": 1}
        return report

    monkeypatch.setattr(reckoning, "build_report", later)
    monkeypatch.setattr("monitor.statements.verifying.build_digest", lambda: "later")
    assert stream_in(figures("verify", issued), "hub")["total"]["jitter_seconds"] == 3


@pytest.mark.parametrize("version", range(1, reckoning.RULES_VERSION + 1))
def test_a_statement_of_each_version_of_the_rules_still_verifies(version):
    """If this fails, customers' statements do too. Never make the file anew: see docs/statements.md."""
    file = ISSUED / f"rules-{version}.zip"
    found = figures("verify", file, "--key", file.with_suffix(".pub"))
    assert found["rules"] == version
    assert (
        sum(row.get("credit", 0) > 0 for s in found["report"]["streams"] for row in s["objectives"])
        >= 4
    )
