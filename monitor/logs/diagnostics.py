"""What reading a log gives besides samples: rows that could not be read, and choices made."""

from dataclasses import dataclass, field
from typing import Any

from monitor.errors import InputError

_EXAMPLES_KEPT = 10


class NotALogError(InputError):
    """A file holds no table of samples. In a folder, such a file is passed over with a note."""


@dataclass
class Diagnostics:
    rows: int = 0
    rejected: int = 0
    without_clock: int = 0
    examples: list[tuple[str, int, str]] = field(default_factory=list)
    notes: dict[str, list[str]] = field(default_factory=dict)  # a note, and the files it is about

    def reject(self, file: str, line: int, reason: str) -> None:
        self.rejected += 1
        self.examples.append((file, line, reason))
        if len(self.examples) > _EXAMPLES_KEPT:
            # A block's faults are found column by column, not line by line.
            mine = [example for example in self.examples if example[0] == file]
            self.examples.remove(max(mine))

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

    def summary(self) -> dict[str, Any]:
        return {
            "rows": self.rows,
            "rejected": self.rejected,
            "rejected_examples": [
                {"file": file, "line": line, "reason": reason}
                for file, line, reason in sorted(self.examples)
            ],
        }
