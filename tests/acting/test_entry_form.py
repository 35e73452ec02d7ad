from concurrent.futures import ThreadPoolExecutor

import pytest

from monitor.views import wording as w
from tests.support.commands import satlink


def budgets(desk, *links):
    """Each as the preview words it, but for those that the clock still moves."""
    found = {}
    for stream in desk.report("&".join(f"link={each}" for each in links))["streams"]:
        for row in (each for each in stream["objectives"] if each["period"] < "2026"):
            used, allowed, unit = w.budget(row)
            credit = f"; credit {w.credit(row)}" if "credit" in row else ""
            mark = {"met": "✓", "exceeded": "✕", "undecided": "…"}[row["status"]]
            found[f"{stream['link']} {stream['direction']} {row['name']} {row['period']}"] = (
                f"{mark} {row['status'].capitalize()} {w.left(used, allowed, unit)} "
                f"{w.duration(used)} used{credit}"
            )
    return found


def assert_foretold(preview, before, after):
    changed = {place for place in before if before[place] != after[place]}
    assert changed
    for place in changed:
        assert f"{place} {before[place]} {after[place]}" in preview.text
    return changed


@pytest.mark.parametrize("effect", ["customer", "exclude"])
def test_the_preview_is_what_then_happens_and_so_is_that_of_withdrawing(desk, effect):
    before, count = budgets(desk, "west", "chain"), len(desk.listed("exclusions"))
    preview = desk.previewed("west", "2025-03-31T21:55:00Z", "2025-03-31T22:05:00Z", effect)
    assert preview.fields["from"] == "2025-03-31 23:55:00"
    assert (budgets(desk, "west", "chain"), len(desk.listed("exclusions"))) == (before, count)
    assert ("chain stays unavailable" in preview.text) == (effect == "exclude")

    done = preview.press("save")
    assert "has been saved" in done.text
    after = budgets(desk, "west", "chain")
    changed = assert_foretold(preview, before, after)
    assert {"west rx window 2025-03", "west rx window 2025-04"} <= changed
    assert ("chain service contract 2025-04" in changed) == (effect == "customer")

    withdrawal = desk.open(next(each for each in done.links if each.startswith("withdraw")))
    assert_foretold(withdrawal, after, before)
    assert withdrawal.press("save", reason=" ", author="ola").status == 400
    for _ in range(2):
        assert "Withdrawn: Mistake" in withdrawal.press("save", reason="Mistake", author="o").text
    assert budgets(desk, "west", "chain") == before


def test_an_incident_is_one_step_that_touches_only_its_outages(desk):
    def seconds(name):
        return {e["link"]: e["total"][name] for e in desk.report("tag=hub=bergen")["streams"]}

    down = seconds("unavailable_seconds")
    form = desk.open("entry", link="remote-03", at="2025-05-31T22:00:00Z", of="incident")
    preview = form.press("preview", effect="exclude", reason="Hub works", author="kari")
    assert "Exclude 12 outages of 12 links" in preview.text
    with ThreadPoolExecutor(3) as pool:
        answers = list(pool.map(lambda _: preview.press("save"), range(3)))
    assert [each.status for each in answers] == [200] * 3
    assert sum(each["reason"] == "Hub works" for each in desk.listed("exclusions")) == 12
    assert (seconds("excluded_seconds"), down["calm"], down["remote-11"]) == (down, 0, 210)

    listing = desk.open("entries", link="remote-05")
    assert "Withdraw all 12" in listing.text
    assert "Hub works" not in desk.open("entries", link="calm").text
    alone, whole = (each for each in listing.links if each.startswith("withdraw"))
    desk.open(alone).press("save", reason="Not this one", author="ola")
    assert [name for name, s in seconds("unavailable_seconds").items() if s] == ["remote-05"]
    desk.open(whole).press("save", reason="Nor those", author="ola")
    assert seconds("unavailable_seconds") == down
    preview.press("save")  # as from the browser's history
    assert seconds("unavailable_seconds") == down

    config, route = ("--config", desk.config), "/api/v1/attributions"
    for withdraw in (
        lambda n: satlink("attribute", "withdraw", n, "--together", "--reason=x", *config),
        lambda n: desk.post({"reason": "x", "together": True}, f"{route}/{n}/withdraw"),
    ):
        form.press("preview", effect="equipment", reason="Hub", author="kari").press("save")
        assert {e["equipment"] for e in seconds("unavailable_seconds_by_cause").values()} > {210}
        withdraw(desk.listed("attributions")[-1]["id"])
        assert {e["equipment"] for e in seconds("unavailable_seconds_by_cause").values()} == {0}


def test_the_repeated_hour_is_never_ambiguous(desk):
    preview = desk.previewed("east", "2025-10-26T01:10:00Z", "2025-10-26T01:11:00Z", "sun")
    assert preview.fields["from"] == "2025-10-26 02:10:00+01:00"
    assert "Unavailable in this time 1 min 00 s" in preview.text
    bare = preview.press("preview", **{"from": "2025-10-26 02:10"})
    assert (bare.status, "skip or repeat" in bare.text) == (400, True)
    assert (bare.fields["from"], bare.fields["reason"]) == ("2025-10-26 02:10", "Ice <i>")
    earlier = {"from": "2025-10-26 02:10:00 CEST", "to": "2025-10-26 02:11:00 CEST"}
    assert "began 1 h 00 min later" in preview.press("preview", **earlier).text


def test_nothing_is_written_but_what_was_shown(desk):
    bounds, count = ("2025-02-01T10:00Z", "2025-02-01T10:02Z"), len(desk.listed("attributions"))
    preview = desk.previewed("plain", *bounds, "sun")
    for typed, status, words in (
        ({"effect": "equipment"}, 409, "Attribute to equipment"),
        ({"plan": "0." + preview.fields["plan"][65:]}, 409, "Nothing was written"),
        ({"link": "plan"}, 400, "did you mean 'plain'"),
        ({"to": "2025-01-01"}, 400, "is empty"),
        ({"effect": ""}, 400, "Choose a cause"),
        ({"author": ""}, 400, "Author must be"),
    ):
        answer = preview.press("save", **typed)
        assert (answer.status, words in answer.text) == (status, True), answer.text
        assert answer.fields["reason"] == "Ice <i>"
    assert len(desk.listed("attributions")) == count

    entry = {"start": bounds[0], "end": bounds[1], "reason": "Meanwhile"}
    desk.post(entry | {"link": "plain"}, "/api/v1/exclusions")
    again = preview.press("save")
    assert (again.status, "is excluded" in again.text) == (409, True)
    desk.post(entry | {"link": "two-way"}, "/api/v1/exclusions")
    assert "Ice <i>" in again.press("save").text


def test_an_entry_that_changes_nothing_says_so_everywhere(desk):
    def day(number, hour=10):
        return [f"2025-02-{number:02}T{hour:02}:0{minute}:00Z" for minute in (0, 2)]

    given = {"link": "plain", "reason": "Works"}
    for route, (start, end), more in (
        ("exclusions", day(3), {}),
        ("attributions", day(4), {"cause": "sun"}),
    ):
        made = desk.post(given | {"start": start, "end": end} | more, f"/api/v1/{route}")[1]
        assert "warnings" not in made
    cases = [
        ("plain", day(2, 9), "equipment", "", "nearest outage began 1 h 00 min later"),
        ("plain", day(3), "equipment", "", "is excluded, so the attribution changes nothing"),
        ("plain", day(4), "sun", "", "is sun already"),
        ("plain", day(3), "exclude", "", "excluded already"),
        ("plain", ["2020-01-01", "2020-01-02"], "exclude", "", "no samples in its range"),
        ("unheard", day(5), "sun", "", "no samples in its range"),
        ("*", day(20), "sun", "", "touches no outage"),
        ("two-way", ["2025-05-05", "2025-05-06"], "sun", "tx", "outage in this range is of rx"),
    ]
    for link, (start, end), effect, direction, words in cases:
        assert words in desk.previewed(link, start, end, effect, direction=direction).text
        body = given | {"link": link, "start": start, "end": end}
        more = {"cause": effect} | ({"direction": direction} if direction else {})
        route, more = ("exclusions", {}) if effect == "exclude" else ("attributions", more)
        status, made = desk.post(body | more, f"/api/v1/{route}")
        assert (status, words in made["warnings"][0]) == (201, True)
        desk.post({"reason": "Done"}, f"/api/v1/{route}/{made['id']}/withdraw")
        options = [f"--{name}={value}" for name, value in more.items()]
        options += [f"--link={link}", f"--from={start}", f"--to={end}", "--reason=x"]
        command = "exclude" if effect == "exclude" else "attribute"
        assert words in satlink(command, "add", *options, "--config", desk.config).err
    announced = given | {"start": "2099-01-01", "end": "2099-01-02"}
    assert "warnings" not in desk.post(announced, "/api/v1/exclusions")[1]
    assert "excluded already" in desk.post(announced, "/api/v1/exclusions")[1]["warnings"][0]


def test_a_discard_is_withdrawn_from_the_list(desk):
    bounds = {"start": "2025-02-15T10:00Z", "end": "2025-02-15T11:00Z"}
    desk.post(bounds | {"link": "bench", "reason": "On the bench"}, "/api/v1/discards")
    assert desk.report("link=bench")["streams"][0]["outages"] == []
    listing = desk.open("entries", link="bench")
    form = desk.open(next(each for each in listing.links if each.startswith("withdraw")))
    assert "has been withdrawn" in form.press("save", reason="In service", author="ola").text
    assert desk.report("link=bench")["streams"][0]["total"]["unavailable_seconds"] == 40


@pytest.mark.parametrize("text", ["", "%ff%00", "%3Cscript%3E", "9" * 30, "9999-12-31", "1970-01"])
def test_odd_parameters_get_a_page_that_says_why(desk, text):
    names = "link", "from", "to", "at", "entry", "done", "period", "page"
    query = "&".join(f"{name}={text}" for name in names)
    for path in ("entry?", "entry?of=incident&", "withdraw?", "entries?", "month-end?", "close?"):
        status, html = desk.get(f"/{path}{query}")
        assert (status in (200, 400, 404), "<h1>" in html, "<script>" in html) == (
            True,
            True,
            False,
        )
    for effect in ("sun", "exclude"):
        assert desk.previewed("plain", text, "2199-12-31", effect).status in (200, 400)
