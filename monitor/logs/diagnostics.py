"""What reading a log gives besides samples: rows that could not be read, and choices made."""

from dataclasses import dataclass, field
from typing import Any

from monitor.accounting.names import StreamName
from monitor.accounting.notices import Notice, StreamNotice
from monitor.logs.account import LineAccount
from monitor.logs.rejections import Rejection
from monitor.logs.stretches import Stretches

_EXAMPLES_KEPT = 10


@dataclass
class Diagnostics:
    rows: int = 0
    rejected: int = 0
    without_clock: int = 0
    unsure: int = 0  # rejected, though some of each could be read
    lines: LineAccount = field(default_factory=LineAccount)
    examples: list[tuple[str, int, str]] = field(default_factory=list)
    notes: dict[str, list[str]] = field(default_factory=dict)  # a note, and the files it is about
    notices: list[Notice] = field(default_factory=list)  # once all the logs have been read
    _stretches: Stretches = field(default_factory=Stretches)

    def reject(self, file: str, line: int, reason: str) -> None:
        self.rejected += 1
        self.examples.append((file, line, reason))
        if len(self.examples) > _EXAMPLES_KEPT:
            # A block's faults are found column by column, not line by line.
            mine = [example for example in self.examples if example[0] == file]
            self.examples.remove(max(mine))

    def place(self, file: str, rejected: list[Rejection]) -> None:
        """Rejected rows again, once their times are known."""
        self._stretches.add_rejected(file, rejected)

    def notice(self, file: str, notice: StreamNotice) -> None:
        self._stretches.add(file, notice)

    def finish(self, names: list[StreamName]) -> None:
        numbers = {name: number for number, name in enumerate(names)}
        self.notices = list(self._stretches.notices(numbers.get))

    def note(self, file: str, text: str) -> None:
        files = self.notes.setdefault(text, [])
        if file not in files[-1:]:
            files.append(file)

    def note_lines(self) -> list[str]:
        return [
            f"{files[0]}{f' and {len(files) - 1} more' if files[1:] else ''}: {text}"
            for text, files in self.notes.items()
        ]

    def rejection_lines(self) -> list[str]:
        lines = [f"{file}, line {line}: {reason}" for file, line, reason in sorted(self.examples)]
        if self.rejected > len(lines):
            lines.append(f"and {self.rejected - len(lines):,} more")
        return lines

    def line_summary(self) -> str:
        counts = self.lines.summary()
        total, words = counts.pop("total"), {"other": "of other matters", "repeat": "repeated"}
        words |= {"title": "of titles", "comment": "of comments"}
        parts = (f"{count:,} {words.get(fate, fate)}" for fate, count in counts.items() if count)
        return f"{total:,} lines: {', '.join(parts)}"

    def summary(self, links_picked: bool) -> dict[str, Any]:
        """For the report, which must not tell how many lines the links that were not picked have."""
        return {
            "rows": self.rows,
            "rejected": self.rejected,
            "lines": self.lines.summary(with_others=not links_picked),
            "rejected_examples": [
                {"file": file, "line": line, "reason": reason}
                for file, line, reason in sorted(self.examples)
            ],
        }
