"""Logs and stores that several benchmarks need, each made once."""

import json
import shutil
import time
import zlib
from dataclasses import replace

from monitor.accounting.names import StreamName
from simulators.designs import DESIGNS
from simulators.feed import Feed
from simulators.link import SimulatedLink
from simulators.outputs import write_csv
from tests.benchmarks.measuring import Run, timed
from tests.support.processes import ROOT, SATLINK

DAY = 86_400
TODAY = int(time.time()) // DAY * DAY  # logs end here, so that a daemon finds them recent
SETTINGS = "[defaults]\nfade_margin_db = 6\nbit_rate = 2048000\n"
_FIELDS = ("lock", "ber", "attenuation_db", "errored_blocks", "blocks")


class Modem:
    """Logs lock, BER and attenuation, and on a rough link block counts too."""

    def __init__(self, signal, start, seed, **changes):
        self._link = SimulatedLink(replace(DESIGNS[signal], **changes), start, (seed,))

    def take(self, seconds):
        samples = self._link.take(seconds)
        return replace(samples, fields={n: v for n, v in samples.fields.items() if n in _FIELDS})


def _digest(*paths):
    files = sorted(
        each for path in paths for each in ([path] if path.is_file() else path.rglob("*.py"))
    )
    return f"{zlib.crc32(b''.join(each.read_bytes() for each in files)):08x}"


class Inputs:
    """A name holds a digest of the code that made the input, so a stale one is never used."""

    def __init__(self, folder):
        self._folder = folder
        models = [ROOT / f"simulators/{n}.py" for n in ("designs", "fading", "link", "modem")]
        self._model = f"{TODAY // DAY}-{_digest(*models)}"
        self._product = _digest(ROOT / "monitor")
        folder.mkdir(parents=True, exist_ok=True)

    def log(self, signal, seconds, links=1):
        """Without gaps, which the baselines do not handle."""
        path = self._folder / f"{signal}-{links}x{seconds}-{self._model}.csv"
        if not path.exists():
            modems = {
                StreamName(f"link-{n}"): Modem(signal, TODAY - seconds, n, days_between_gaps=1e9)
                for n in range(links)
            }
            with path.with_suffix(".part").open("wb") as file:
                write_csv(Feed(modems, seconds), file)
            path.with_suffix(".part").rename(path)
        return path

    def station(self, signal, days):
        """A folder with satlink.toml and a store of link-0, and how its import went. Only read it."""
        folder = self._folder / f"{signal}-{days}d-{self._model}-{self._product}"
        config, record = folder / "satlink.toml", folder / "import.json"
        if not record.exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            config.write_text(SETTINGS)
            log = self.log(signal, days * DAY)
            run = timed(
                [*SATLINK, "replay", log, "--store", "--config", config, "--format", "json"]
            )
            record.write_text(json.dumps(vars(run)))
        return folder, Run(**json.loads(record.read_text()))
