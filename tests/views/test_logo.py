import base64
import io

import pytest
from PIL import Image

from tests.support.commands import refusal, satlink
from tests.support.report_kinds import SEVERAL_LINKS, replay_of, several_links
from tests.support.samples import scripted
from tests.support.statements import Station, edited, parts_of, signed_anew

WITH_LOGO = '[report]\nlogo = "logo"\n'


def picture(form, size=(60, 20), mode="RGB"):
    Image.new(mode, size, "teal").save(file := io.BytesIO(), form)
    return file.getvalue()


def svg(inside="", attributes='width="60" height="20"', before=""):
    spaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:x="http://www.w3.org/1999/xlink"'
    return f"{before}<svg {spaces} {attributes}>{inside}</svg>".encode()


DRAWN = svg(
    '<linearGradient id="g"><stop stop-color="teal"/></linearGradient><style>rect { fill: url( "#g") }</style>'
    '<rect id="r" width="9" height="9"/><use x:href="#r" x="20"/>',
    before='<?xml version="1.0"?><!DOCTYPE svg PUBLIC "-//W3C//DTD SVG 1.1//EN" "svg11.dtd">',
)


def test_a_logo_of_each_kind_stands_in_the_file(tmp_path, page):
    command = replay_of(tmp_path, WITH_LOGO, scripted("20g"))
    for logo in (picture("PNG"), picture("JPEG"), DRAWN):
        (tmp_path / "logo").write_bytes(logo)
        page.set_content(satlink(*command, "--format", "html").out)
        assert page.get_attribute("header img", "src").endswith(base64.b64encode(logo).decode())
        assert page.evaluate("document.images[0].naturalWidth") == 60


BAD = {
    "cannot read": None,
    "not a PNG, JPEG or SVG": picture("GIF"),
    "damaged or cut short": picture("PNG", (300, 300))[:-200],
    "over 16 million pixels": picture("PNG", (5000, 5000), "1"),
    "over 1 MB": svg(" " * 10**6),
    "not valid SVG": svg("<g>"),
    "does not begin with an <svg>": b"<html></html>",
    "no size": svg(attributes=""),
    "the element 'script'": svg("<script>1</script>"),
    "the element 'foreignObject'": svg("<foreignObject/>"),
    "a script in 'onload'": svg('<g onload="1"/>'),
    "refers to 'other.png'": svg('<image x:href="other.png"/>'),
    "refers to 'javascript:1'": svg('<a href="javascript:1"/>'),
    "@import": svg("<style>@im<!-- -->port 'other.css';</style>"),
    "could fetch something: 'url(other": svg('<g fill="url(other.svg#g)"/>'),
    "a style sheet": svg(before='<?xml-stylesheet href="other.css"?>'),
    "declares an entity": svg(before='<!DOCTYPE svg [<!ENTITY e "text">]>'),
}


@pytest.mark.parametrize("said", BAD)
def test_a_bad_logo_is_named_by_check_and_before_a_report_that_needs_it(tmp_path, said):
    command = replay_of(tmp_path, WITH_LOGO, scripted("20g"))
    if BAD[said]:
        (tmp_path / "logo").write_bytes(BAD[said])
    for error in (refusal("check", *command[2:]), refusal(*command, "--format", "html")):
        assert all(each in error for each in ("report.logo", str(tmp_path / "logo"), said))
        assert error.count("\n") == 1
    assert "100.0000 %" in satlink(*command).out


def test_a_statement_carries_its_logo_and_verifies_without_the_file(tmp_path):
    (logo := tmp_path / "logo").write_bytes(DRAWN)
    issued = Station(tmp_path).set(SEVERAL_LINKS + WITH_LOGO).take(several_links()).close().file
    logo.unlink()
    parts = parts_of(issued)
    assert base64.b64encode(DRAWN) in parts["report.html"]
    assert "could not be checked" not in satlink("verify", issued).out

    active = base64.b64encode(svg("<script>1</script>")).decode()
    changed = edited(parts, "basis.json", lambda basis: basis.update(logo=active))
    assert "'script'" in refusal("verify", signed_anew(tmp_path / "changed.zip", changed))
