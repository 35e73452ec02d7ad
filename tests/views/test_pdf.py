import os
import pty
import re
import socket
import subprocess
import sys
import time
import urllib.request

import pytest
from PIL import Image

from monitor.views.pdf import as_pdf
from tests.support.commands import refusal, satlink
from tests.support.processes import program, run
from tests.support.report_kinds import ONE_LINK, replay_of
from tests.support.samples import scripted
from tests.support.statements import changes

SATLINK = sys.executable, "-m", "monitor.cli"


def pages_of(pdf, folder):
    (path := folder / "report.pdf").write_bytes(pdf)
    text = run(program("pdftotext", "poppler-utils"), "-layout", path, "-").stdout
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]


def test_a_pdf_has_numbered_pages_repeated_heads_every_outage_and_its_colours(tmp_path):
    name = "Тромсø-Αθήνα-" + "long" * 20
    outages = [(f"2026-03-{n // 3 + 1:02}T12:{n % 3 * 5:02}Z", 100 + n) for n in range(60)]
    Image.new("RGB", (60, 20), (0, 128, 128)).save(tmp_path / "logo.png")
    settings = ONE_LINK.replace("links.hub", f'links."{name}"') + '[report]\nlogo = "logo.png"'
    command = replay_of(tmp_path, settings, changes(name, *outages), "--format", "pdf")
    done = subprocess.run([*SATLINK, *map(str, command)], capture_output=True, check=True)
    pages = pages_of(done.stdout, tmp_path)

    assert b"Warning" not in done.stderr
    assert all(
        page.replace(" ", "").endswith(f"{n}/{len(pages)}") for n, page in enumerate(pages, 1)
    )
    assert re.search("Тромсø-Αθήνα.*exceeded Credit.*Day by day.*Incidents", pages[0])
    with_outages = [page for page in pages if "at its start" in page]
    assert len(with_outages) > 1
    assert all("Began Unavailable Cause What was seen" in page for page in with_outages)
    assert " ".join(pages).count("unattributed no attenuation reading at its start") == 60

    first = "-f", 1, "-singlefile", "-r", 60, "-png", tmp_path / "report.pdf", tmp_path / "first"
    run(program("pdftoppm", "poppler-utils"), *first)
    drawn = Image.open(tmp_path / "first.png")
    logo, day_without_outage = (0, 128, 128), (0xBF, 0xE0, 0xCB)
    assert {logo, day_without_outage} <= {colour for _, colour in drawn.getcolors(10**6)}
    margin = drawn.crop((drawn.width - 30, 0, drawn.width, drawn.height))
    assert [colour for _, colour in margin.getcolors()] == [(255, 255, 255)]


def test_it_fetches_neither_an_address_nor_a_file(tmp_path):
    (sheet := tmp_path / "more.css").write_text("p::after { content: ' from the file' }")
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}/logo.png"
        page = f'<link rel="stylesheet" href="{sheet.as_uri()}"><p>Ours<img src="{address}">'
        assert pages_of(as_pdf(page), tmp_path) == ["Ours"]
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_letter_that_no_font_has_is_named(capsys):
    as_pdf("<p>a\U0010fffd")
    assert "no font on this machine has \U0010fffd" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("failure", "said"),
    [
        ("raise ModuleNotFoundError('weasyprint')", "satlink-monitor[pdf]"),
        ("print('advice'); raise OSError('cannot load library')", "apt install libpango"),
    ],
)
def test_what_is_missing_is_told_before_any_work(tmp_path, monkeypatch, failure, said):
    (tmp_path / "weasyprint.py").write_text(failure)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "weasyprint", raising=False)
    command = replay_of(tmp_path, "", scripted("20g"))
    assert said in refusal(*command, "--store", "--format", "pdf")
    assert said in refusal("report", *command[2:], "--format", "pdf")
    assert not (tmp_path / "state").exists()
    assert "<h1>hub</h1>" in satlink(*command, "--format", "html").out


def test_it_is_not_written_to_a_terminal(tmp_path):
    command = replay_of(tmp_path, "", scripted("20g"), "--format", "pdf")
    ours, terminal = pty.openpty()
    done = subprocess.run(
        [*SATLINK, *map(str, command)], stdout=terminal, stderr=subprocess.PIPE, check=False
    )
    os.close(terminal)
    os.close(ours)
    assert (done.returncode, b"> report.pdf" in done.stderr) == (2, True)


def test_the_daemon_gives_it_and_the_links_page_offers_it(daemon, page, tmp_path):
    daemon.start("").send(scripted("60r 20U 20g", int(time.time()) - 100))
    page.goto(f"{daemon.url}/link?link=hub")
    with page.expect_download() as download:
        page.click("text=As PDF")
    assert download.value.suggested_filename.endswith(".pdf")
    assert "Annex: engineering" in pages_of(download.value.path().read_bytes(), tmp_path)[-1]

    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"{daemon.url}/api/v1/report?format=pdf&annex=false") as answer:
        assert answer.headers["Content-Type"] == "application/pdf"
        text = " ".join(pages_of(answer.read(), tmp_path))
    assert ("20 s propagation" in text, "Annex" in text) == (True, False)
    status, body = daemon.get("/api/v1/report?format=pdf&annex=flase")
    assert (status, "did you mean 'false'" in body) == (400, True)
