"""A station's logo, checked and made ready to stand inside a report."""

import base64
import io
import re
import warnings
from pathlib import Path
from xml.parsers import expat

from monitor.errors import InputError, quoted

_MOST_BYTES = 10**6
_MOST_PIXELS = 16 * 10**6
_SVG_ROOT = "http://www.w3.org/2000/svg svg"
_ACTIVE_ELEMENTS = {"script", "foreignobject", "handler", "listener", "set", "animate"}
_WITHIN_THE_FILE = r"#|data:(image/(png|jpe?g)|font/|application/(x-)?font)"
# An escape could spell any of the others.
_FETCHING_STYLE = re.compile(
    rf"\\|@import|image-set|url\((?![\s'\"]*({_WITHIN_THE_FILE}))", re.IGNORECASE
)


def read_logo(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError("it is not a file")
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
        _media_type(content)
    except OSError as error:
        raise InputError(f"report.logo: cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"report.logo: cannot use {path}: {error}") from None
    return content


def data_url(logo: bytes) -> str:
    """It checks the logo again, since one from a statement may be anything."""
    return f"data:{_media_type(logo)};base64,{base64.b64encode(logo).decode()}"


def _media_type(content: bytes) -> str:
    if len(content) > _MOST_BYTES:
        raise InputError("it is over 1 MB, and every report would carry it")
    if content.startswith((b"\x89PNG", b"\xff\xd8")):
        _check_picture(content)
        return "image/png" if content.startswith(b"\x89PNG") else "image/jpeg"
    if content.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        _SvgCheck().run(content)
        return "image/svg+xml"
    raise InputError("it is not a PNG, JPEG or SVG file")


def _check_picture(content: bytes) -> None:
    from PIL import Image

    too_large = "it has over 16 million pixels; a width of 1,000 is plenty"
    try:
        with warnings.catch_warnings(action="ignore"):
            picture = Image.open(io.BytesIO(content), formats=("PNG", "JPEG"))
        if fits := picture.width * picture.height <= _MOST_PIXELS:
            picture.load()
    except Image.DecompressionBombError:
        fits = False
    except (OSError, SyntaxError, ValueError):
        raise InputError("the picture is damaged or cut short") from None
    if not fits:
        raise InputError(too_large)


class _SvgCheck:
    """A browser runs nothing in an <img>, but the logo can be saved from the report and opened."""

    def __init__(self) -> None:
        self._open: list[str] = []
        self._style: list[str] = []

    def run(self, content: bytes) -> None:
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = self._element
        parser.EndElementHandler = lambda _: self._open.pop()
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = lambda *_: self._refuse("declares an entity")
        parser.ProcessingInstructionHandler = self._instruction
        try:
            parser.Parse(content, True)
        except (expat.ExpatError, LookupError) as error:
            raise InputError(f"it is not valid SVG: {error}") from None
        self._check_style("".join(self._style))

    def _element(self, name: str, attributes: dict[str, str]) -> None:
        if not self._open:
            if name != _SVG_ROOT:
                raise InputError("it does not begin with an <svg> element that has SVG's xmlns")
            if "viewBox" not in attributes and not {"width", "height"} <= attributes.keys():
                raise InputError("the SVG has no size; give it a viewBox")
        self._open.append(local := name.rpartition(" ")[2])
        if local.lower() in _ACTIVE_ELEMENTS or name.startswith("http://www.w3.org/1999/xhtml "):
            self._refuse(f"has the element {quoted(local)}")
        for attribute, value in attributes.items():
            namespace, _, attribute = attribute.lower().rpartition(" ")
            if attribute.startswith("on") and not namespace:
                self._refuse(f"has a script in {quoted(attribute)}")
            elif attribute in ("href", "src", "base"):
                if not re.match(_WITHIN_THE_FILE, value.strip()):
                    self._refuse(f"refers to {quoted(value)}")
            elif not namespace:  # an editor's own attributes may hold the path it was saved to
                self._check_style(value)

    def _text(self, text: str) -> None:
        if "style" in self._open:
            self._style.append(text)

    def _instruction(self, target: str, _: str) -> None:
        if target == "xml-stylesheet":
            self._refuse("refers to a style sheet")

    def _check_style(self, style: str) -> None:
        if found := _FETCHING_STYLE.search(style):
            self._refuse(
                f"has a style that could fetch something: {quoted(style[found.start() :])}"
            )

    @staticmethod
    def _refuse(what: str) -> None:
        raise InputError(
            f"the SVG {what}, and a logo may run and fetch nothing. Save it as plain SVG, or as PNG"
        )
