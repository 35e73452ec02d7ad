"""Settings files. Those that are taken must also give a report. No source is ever started."""

import pickle
import re
import tempfile
from pathlib import Path

from monitor.config.load import load_config
from monitor.errors import InputError
from tests.support.processes import ROOT
from tests.support.reports import replayed
from tests.support.samples import scripted

_FOLDER = tempfile.TemporaryDirectory()
_SAMPLES = scripted("12g 3r 11U 11g", link="hub-north", esn0_db=9, level_dbm=-50, i_over_n_db=-9)


def seeds():
    pages = "".join(path.read_text() for path in sorted(ROOT.glob("docs/*.md")))
    example = (ROOT / "deploy/satlink.example.toml").read_text()
    return [
        text.encode()
        for text in (
            *re.findall(r"```toml\n(.*?)```", pages, re.DOTALL),
            re.sub(r"(?m)^# (?=\[|[\w.]+ = )", "", example),
        )
    ]


def check(data):
    (path := Path(_FOLDER.name, "satlink.toml")).write_bytes(data)
    try:
        config = load_config(path)
    except InputError as error:
        str(error).encode()
        return
    pickle.dumps(config)  # for the daemon's readers
    if re.search(rb"(?m)^\[*(defaults|links|objectives|timezone)", data):
        replayed(_SAMPLES, config)
