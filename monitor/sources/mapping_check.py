"""Tells when a source's mapping does not fit the records that come."""

from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from itertools import chain

from monitor.accounting.fields import FIELDS
from monitor.config.mappings import ROLES, FieldMap
from monitor.errors import LONGEST_COMPARED, quoted
from monitor.sources.records import Record

_RECORDS_BEFORE_DOUBT = 100
_MOST_REMARKS = 50


class MappingCheck:
    def __init__(
        self, maps: Mapping[str, FieldMap], where: Mapping[str, str], known: Iterable[str]
    ) -> None:
        self._where = where
        self._own_names = not maps.keys() & FIELDS.keys()
        self._known = {*known, *where, "timestamp"}
        self._remarks = self._records = self._passed_by = 0
        self._has_picked = not where
        self.unmatched = {
            m.source or n: n for n, m in maps.items() if m.source != "" and m.value is None
        }
        """The mapped paths that no record has had yet, and their fields."""

    def passed_by(self, count: int) -> list[str]:
        """Takes the number of records that `where` left out, and gives any remarks."""
        before, self._passed_by = self._passed_by, self._passed_by + count
        is_due = before < _RECORDS_BEFORE_DOUBT <= self._passed_by and not self._has_picked
        return self.complaints() if is_due else []

    def picked(self, paths: Collection[str], count: int) -> list[str]:
        """Takes the paths that some records had, and gives any remarks."""
        self._has_picked = True
        if not self.unmatched:
            return []
        self.unmatched = {path: name for path, name in self.unmatched.items() if path not in paths}
        before, self._records = self._records, self._records + count
        return self.complaints() if before < _RECORDS_BEFORE_DOUBT <= self._records else []

    def strangers(self, paths: set[str], rows: list[Record]) -> list[str]:
        """A remark on each key that is new and no field, where records use our own names."""
        remarks = []
        if self._own_names and self._remarks < _MOST_REMARKS and not paths <= self._known:
            starts = (path[:LONGEST_COMPARED] for path in dict.fromkeys(chain(*rows)))
            new = [path for path in dict.fromkeys(starts) if path not in self._known]
            for path in new[: _MOST_REMARKS - self._remarks]:
                self._known.add(path)
                near = get_close_matches(path.lower(), [*FIELDS, *ROLES], n=1)
                advice = f"; did you mean {near[0]!r}?" if near else ""
                remarks.append(f"{quoted(path)} is not a sample field and is ignored{advice}")
        self._remarks += len(remarks)
        return remarks

    def complaints(self) -> list[str]:
        if not self._has_picked:
            wanted = " and ".join(f"{path} = {value!r}" for path, value in self._where.items())
            return [f"where matches nothing: no message had {wanted}"]
        return [
            f"the mapping of {name} matches nothing: no message had {path!r}"
            for path, name in self.unmatched.items()
        ]
