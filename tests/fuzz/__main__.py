"""Coverage-guided fuzzing of our own parsers, with atheris: `make fuzz ARGS="payloads times"`.

A target is a module in `targets`, with `seeds()` and `check(data)`. Whatever `check` raises is a
finding, and so is an input that takes too long or too much memory. Mend the cause, and add the
input to test_findings.py.
"""

import argparse
import re
import subprocess
import sys
import time
from pathlib import Path

TARGETS = sorted(path.stem for path in Path(__file__).with_name("targets").glob("*.py"))
_SLOWEST_INPUT_S = 10


def fuzz(target, folder, seconds, memory_mb):
    """Gives the seconds spent and the number of executions."""
    spent_s = executions = 0
    # libFuzzer ends at an input that is too slow or too large.
    while spent_s < seconds:
        options = {
            "max_total_time": max(1, round(seconds - spent_s)),
            "timeout": _SLOWEST_INPUT_S,
            "rss_limit_mb": memory_mb,
            "max_len": 8192,
            "print_final_stats": 1,
        }
        command = [sys.executable, "-m", "tests.fuzz.engine", target, folder]
        command += [f"-{name}={value}" for name, value in options.items()]
        began = time.monotonic()
        log = subprocess.run(command, stderr=subprocess.PIPE, check=False).stderr
        spent_s += time.monotonic() - began
        (folder / "libfuzzer.log").write_bytes(log)
        if not (counted := re.search(rb"number_of_executed_units: (\d+)", log)):
            sys.exit(f"{target} did not run to its end:\n{log[-3000:].decode(errors='replace')}")
        executions += int(counted[1])
    return spent_s, executions


def main():
    parser = argparse.ArgumentParser("make fuzz ARGS=", description=__doc__)
    parser.add_argument("targets", nargs="*", help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=int, default=180, help="for each target")
    parser.add_argument("--memory-mb", type=int, default=1000)
    parser.add_argument("--folder", type=Path, default=Path("build/fuzz"), help="keeps the corpus")
    options, found = parser.parse_args(), []
    for unknown in set(options.targets) - set(TARGETS):
        parser.error(f"there is no target {unknown}")
    for target in options.targets or TARGETS:
        (folder := options.folder / target).mkdir(parents=True, exist_ok=True)
        spent_s, executions = fuzz(target, folder, options.seconds, options.memory_mb)
        own = [path for path in sorted(folder.glob("found-*")) if path.suffix != ".txt"]
        print(f"{target}: {spent_s:.0f} s, {executions:,} executions, {len(own)} found", flush=True)
        found += own
    sys.exit("\n".join(map(str, found)) or 0)


main()
