"""One target under libFuzzer. The arguments are its name, its folder, and libFuzzer's options."""

import importlib
import re
import sys
import traceback
import warnings
from pathlib import Path

import atheris

from tests.support.mutations import PIECES


def write_inputs(seeds, folder):
    """The seeds' words let it through the regular expressions, into which it cannot see."""
    (folder / "corpus").mkdir(exist_ok=True)
    for number, seed in enumerate(seeds):
        (folder / "corpus" / f"seed-{number}").write_bytes(seed)
    words = {word for seed in seeds for word in re.findall(rb"[\w.+-]{2,30}", seed)}
    words = [*sorted(words)[:: len(words) // 1000 + 1], *(piece[:60] for piece in PIECES)]
    escaped = ("".join(f"\\x{byte:02x}" for byte in word) for word in words)
    (folder / "words").write_text("".join(f'"{each}"\n' for each in escaped))


def main(name, folder, *options):
    with atheris.instrument_imports(include=["monitor"], enable_loader_override=False):
        target = importlib.import_module(f"tests.fuzz.targets.{name}")
        seeds, folder = target.seeds(), Path(folder)
        write_inputs(seeds, folder)

        def check(data):
            """Goes on after a failure, and keeps the shortest input for each place that fails."""
            try:
                target.check(data)
            except Exception as error:
                last = traceback.extract_tb(error.__traceback__)[-1]
                place = f"{type(error).__name__}-{Path(last.filename).stem}-{last.lineno}"
                path = folder / f"found-{place}"
                if not path.exists() or len(data) < path.stat().st_size:
                    path.write_bytes(data)
                    Path(f"{path}.txt").write_text(ascii(data) + "\n" + traceback.format_exc())

        warnings.simplefilter("error", RuntimeWarning)  # numpy's word for an overflow
        more = [f"-dict={folder}/words", f"-artifact_prefix={folder}/found-", f"{folder}/corpus"]
        # Commands import their work only when they run, so imports are instrumented to the end.
        atheris.Setup([name, *options, *more], check)
        atheris.Fuzz()


main(*sys.argv[1:])
