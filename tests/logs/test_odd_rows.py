"""The odd rows are the outage: damage there must never make a link look better unremarked."""

import json
from datetime import UTC, datetime
from random import Random

import pytest

from monitor.accounting.periods import iso
from monitor.logs.files import text
from tests.logs.test_shapes import CASES, seconds
from tests.support.commands import figures, only, refusal, satlink
from tests.support.samples import MARCH

NAMES = ["lock", "ber", "snr", "temp"]
GARBAGE = ["####", "***", "ERR", "?", "1.2.3", "9x", "-.", "0xFF", "Ã¿", '"']


def station(random):
    """Each row's cells, and whether it lies in an outage."""
    rows, step = [], random.choice([1, 1, 1, 5, 30])
    first = random.randrange(2)
    for part in range(first, first + random.randint(2, 5)):
        down = part % 2 == 1
        by = random.choice(NAMES[:3])
        for _ in range(random.choice([10, 11, 15, 40]) if down else random.choice([12, 30])):
            cells = {
                "lock": "1",
                "ber": "2.0e-09",
                "snr": f"{random.uniform(8, 14):.1f}",
                "temp": "31",
            }
            cells |= {by: {"lock": "0", "ber": "3.0e-02", "snr": "1.2"}[by]} if down else {}
            rows.append((MARCH + step * len(rows), cells, down))
    return rows


def damaged(random, cells, kind):
    cells, at = list(cells), random.randrange(len(cells))
    if kind == "short":
        return cells[: random.randint(1, len(cells) - 1)]
    if kind == "long":
        return cells + random.choices(["LOW", "7", "3.5", "", "alarm 12"], k=random.randint(1, 3))
    if kind == "mark":
        cells.insert(random.randint(0, len(cells)), random.choice(["*", "!", "**", "#", "LOW"]))
    elif kind == "marked cell":
        cells[at] = random.choice(["{}*", "*{}", "{}!", "({})"]).format(cells[at])
    elif kind == "bad cell":
        cells[at] = random.choice(GARBAGE)
    elif kind == "bad value":
        name, equals, _ = cells[at].rpartition("=")
        cells[at] = name + equals + random.choice(GARBAGE)
    else:
        return [random.choice(["####", "garbled", "\x1b[0m~~"]), *cells[1:]]
    return cells


@pytest.mark.parametrize("seed", [*range(8), 21, 24, 34])
def test_damage_within_outages_never_gives_a_better_figure_unremarked(seed, tmp_path, monkeypatch):
    random, outcomes = Random(seed), []
    for _ in range(12):
        monkeypatch.setattr(text, "BLOCK_BYTES", random.choice([2**22, 900]))
        rows, names = station(random), random.sample(NAMES, 4)
        form = random.choice(["header", "header", "bare", "pairs"])
        delimiter = " " if form == "pairs" else random.choice(",;\t ")
        kinds = ["short", "long", "mark", "marked cell", "bad value", "bad time"]
        kinds = random.sample(kinds + ["bad cell"] * (form != "pairs"), random.choice([1, 1, 3]))
        share, written = random.choice([0.05, 0.3, 1]), random.choice([iso, str])
        options = ["--set", "min_esn0_db=3", "--format", "json"]
        for role, name in (("lock", "lock"), ("ber", "ber"), ("esn0_db", "snr")):
            options += ["--column", f"{role}={names.index(name) + 2}"] * (form == "bare")
        options += ["--column", "time=1"] * (form == "bare")
        reports = []
        for harm in (0, share):
            lines = [delimiter.join(["time", *names])] * (form == "header")
            for time, cells, down in rows:
                row = [written(time), *(f"{n}=" * (form == "pairs") + cells[n] for n in names)]
                if down and random.random() < harm:
                    row = damaged(random, row, random.choice(kinds))
                lines.append(delimiter.join(row))
            (tmp_path / "log").write_text("\n".join(lines) + "\n")
            done = satlink("replay", tmp_path / "log", *options, status=(0, 2) if harm else 0)
            reports.append(json.loads(done.out or "null"))
        clean, spoilt = reports
        assert clean["streams"][0]["doubts"] == []
        if spoilt is None:
            outcomes.append("refused")
            continue
        total, *fates = spoilt["input"]["lines"].values()
        assert total == sum(fates) == len(lines)
        before, after = (each["streams"][0]["total"]["unavailability_percent"] for each in reports)
        assert after >= before or spoilt["streams"][0]["doubts"], (kinds, tmp_path)
        outcomes.append("doubted" if after < before else "read")
    assert "read" in outcomes and outcomes.count("refused") < 6


def test_each_line_has_one_fate(log):
    rows = [
        "# a remark",
        "",
        f"{MARCH},a,1",
        f"{MARCH},b,1",
        "time,link,lock",
        "Report",
        "noon,a,1",
    ]
    path = log("Report\nExported,2026-03-14 08:00\ntime,link,lock", [*rows, "Totals,,2"])
    assert figures("replay", path, "--link", "a")["input"]["lines"] == dict(  # noqa: C408
        total=10, used=1, rejected=1, title=3, comment=2, blank=1, repeat=2, other=0
    )
    assert figures("replay", path, "--where", "link=a")["input"]["lines"]["other"] == 1
    assert "11 lines: 1 used, 1 rejected, 3 of titles" in satlink("replay", path, "--link", "a").err


@pytest.mark.parametrize("choice", ["--link=a", "--link=pair", "--customer=acme", "--tag=hub"])
def test_other_links_lines_leave_no_trace_in_a_chosen_report(choice, log, tmp_path):
    settings = tmp_path / "satlink.toml"
    settings.write_text(
        'links.a = { customer = "acme", tags.hub = "oslo" }\nservices.pair.any_of = ["a"]'
    )
    own = [f"{MARCH + second},a,1" for second in range(3)]
    alone, among_others = (
        figures("replay", log("time,link,lock", rows), "--config", settings, choice)
        for rows in (own, [*own, f"{MARCH + 3},b,1", "noon,b,1"])
    )
    assert among_others == alone


@pytest.mark.parametrize("count", [3, 15, 600])
@pytest.mark.parametrize("header", ["time,lock,snr,level", "# no header"])
def test_short_rows_at_the_start_are_no_title(header, count, log):
    rows = [f"{iso(MARCH + n)},{'0' if n < count else '1,9.4,-41.5'}" for n in range(count + 30)]
    options = ["--column", "lock=2", "--column", "level_dbm=4"]
    total = only(log(header, rows), *options)["total"]
    assert total["unavailable_seconds"] + total["severely_errored_seconds"] == count


def test_rows_above_the_header_are_read(log):
    rows = [f"{MARCH + n},{'0' if n < 12 else '1,9.4'}" for n in range(40)]
    path = log(rows[0], [*rows[1:12], "time,lock,snr", *rows[12:]])
    assert seconds(only(path)) == (28, 12, 0)


def test_rows_that_are_commented_out_are_doubted(log):
    rows = [f"# {MARCH + n},0" if 20 <= n < 35 else f"{MARCH + n},1" for n in range(60)]
    assert [each["kind"] for each in only(log("time,lock", rows))["doubts"]] == ["rejected_rows"]


def test_a_cell_missing_between_blanks_shifts_no_reading(log):
    rows = [f"{MARCH + n} {'' if 20 <= n < 35 else 9.4} 21.5" for n in range(60)]
    own = only(log("time snr temp", rows), "--set", "min_esn0_db=3")
    assert (seconds(own), len(own["doubts"])) == ((45, 0, 15), 1)


def test_the_rest_of_a_row_is_judged_against_an_automatic_reference(log):
    rows = [f"{MARCH + n},{'###,-70' if 500 <= n < 515 else '0,-41'}" for n in range(900)]
    options = ["--set", "clear_sky_level_dbm=auto", "--set", "fade_margin_db=10"]
    assert only(log("time,ber,level", rows), *options)["total"]["unavailable_seconds"] == 15


def test_a_known_word_whose_rows_are_all_rejected_stops_replay(log):
    rows = [f"{MARCH + n},{'Unlocked,0' if n < 20 else 'Locked,good'}" for n in range(60)]
    assert "all 40 rows whose lock is 'Locked'" in refusal("replay", log("time,lock,ber", rows))


def test_a_pasted_repeat_is_not_midnight():
    options = ["--column", "esn0_db=3", "--set", "min_esn0_db=10", "--date", "2026-04-14"]
    report = figures("replay", CASES / "pasted-twice.txt", *options)
    (own,) = report["streams"]
    assert (seconds(own)[:2], own["end"][:10]) == ((18, 12), "2026-04-14")
    assert report["input"]["lines"]["repeat"] == 30


def clock_rows(times, shift=0):
    return [
        f"{datetime.fromtimestamp(n, UTC):%H:%M:%S},{5 + (n // 60 + shift) % 97 / 10:.1f}"
        for n in times
    ]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (range(36_000, 50_400, 60), range(36_000, 50_400, 60)),
        (range(36_000, 50_400, 60), range(39_000, 54_000, 60)),
        (range(79_200, 93_600, 60), range(79_200, 93_600, 60)),
        (range(0, 86_400, 60), range(0, 86_400, 60)),
    ],
    ids=["whole", "and then more", "through midnight", "a whole day"],
)
def test_repeats_of_any_kind_add_nothing(first, second, log):
    options = ["--set", "min_esn0_db=6", "--date", "2026-03-01"]
    once = only(log("time,snr", clock_rows(sorted({*first, *second}))), *options)
    assert only(log("time,snr", clock_rows([*first, *second])), *options) == once


@pytest.mark.parametrize("down", [range(0), range(40_000, 41_200)])
def test_days_of_steady_lock_are_no_repeats(down, log):
    times = range(36_000, 50_400, 60)
    rows = [f"{iso(n)[11:19]},{int(not (day and n in down))}" for day in (0, 1) for n in times]
    own = only(log("time,lock", rows), "--date", "2026-03-01")
    assert (seconds(own)[:2], own["doubts"][0]["kind"]) == (
        (28_800 - len(down), len(down)),
        "assumed_time",
    )


def test_a_second_day_with_other_readings_is_one_and_is_told(log):
    times = range(36_000, 50_400, 60)
    path = log("time,snr", clock_rows(times) + clock_rows(times, 1))
    done = satlink("replay", path, "--set", "min_esn0_db=6", "--date", "2026-03-01")
    assert "to 2026-03-02 14:00:00" in done.out
    assert "midnight was assumed between rows of 13:59:00 and 10:00:00" in done.err
