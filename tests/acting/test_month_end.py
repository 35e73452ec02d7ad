import hashlib
from concurrent.futures import ThreadPoolExecutor

from monitor.store.statement_files import StatementFiles
from monitor.store.store import Store
from tests.support.commands import satlink
from tests.support.statements import TWO_CUSTOMERS, Station, changes


def leading_to(page, path):
    return [each for each in page.links if each.startswith(path)]


def test_from_the_list_through_a_cause_to_a_statement_and_its_reissue(desk, tmp_path):
    whole = desk.open("month-end", period="2025-08")
    assert "unheard This store has no figures" in whole.text
    assert "<b>odd</b> 30 s" in whole.text
    assert leading_to(whole, "link?link=unheard") == []
    own = desk.open("month-end", period="2025-08", customer="acme")
    assert "odd" not in own.text
    (closing,) = leading_to(own, "close")
    stale = desk.open(closing)
    assert "west: 6 min 40 s is unattributed" in stale.text

    form = desk.open(leading_to(own, "entry?link=west&from")[0])
    form.press("preview", effect="equipment", reason="Amplifier", author="kari").press("save")
    assert "No outage lacks" in desk.open("month-end", period="2025-08", customer="acme").text
    shown = stale.press("save")
    assert (shown.status, desk.listed("statements?period=2025-08")) == (409, {"statements": []})
    with ThreadPoolExecutor(2) as pool:
        answers = list(pool.map(lambda _: shown.press("save"), range(2)))
    assert sorted("Issue 1 stands" in each.text for each in answers) == [False, True]
    (issued,) = desk.listed("statements?period=2025-08")["statements"]
    (file := tmp_path / "acme.zip").write_bytes(desk.download(leading_to(answers[0], "api")[0]))
    assert hashlib.sha256(file.read_bytes()).hexdigest() == issued["digest"]
    assert "credit 100.00" in satlink("verify", file).out
    assert "plan" not in desk.open(closing).fields

    late = form.press("preview", effect="customer", reason="Their power", author="kari")
    assert "2025-08 has been closed for acme" in late.text
    assert "Credit 100.00 → 0.00" in late.text
    late.press("save")
    again = desk.open(closing)
    assert "Differences from what was stated" in again.text
    assert "Issue 2 was written" in again.press("save").text
    assert "Issue 1, replaced" in desk.open("statements", customer="acme").text

    everyone = desk.open("close", period="2025-08").press("save").text
    assert "acme Issue 2 stands" in everyone
    assert "rival Issue 1 was written" in everyone
    assert "rival" not in str(desk.listed("statements?customer=acme"))
    assert desk.get(f"/api/v1/statements/{issued['digest']}?customer=rival")[0] == 404


def test_a_hub_failure_is_one_row_and_a_direction_is_named(desk):
    page = desk.open("month-end", period="2025-06")
    assert "12 outages of 12 links" in page.text
    (incident,) = (each for each in page.links if each.endswith("of=incident"))
    assert "Of 12 links" in desk.open(incident).text
    forms = leading_to(desk.open("month-end", period="2025-05"), "entry?link=two-way")
    assert {desk.open(each).fields["direction"] for each in forms} == {"rx"}


def test_doubts_and_low_coverage_lead_to_the_plot_and_a_contract_has_its_own_month(desk):
    desk.send([{"time": "2025-09-20T10:00:00Z", "link": "billed", "lock": True}])
    page = desk.open("month-end", period="2025-09", customer="mid-month")
    assert "2025-09-15 to 2025-10-14" in page.text
    assert "billed A month changed after it ended" in page.text
    assert ("2025-10-10 12:00:00" in page.text, "2025-09-10" in page.text) == (True, False)
    assert desk.open(leading_to(page, "link?link=billed")[-1].removesuffix("#signal")).status == 200
    page = desk.open("month-end", period="2025-12", customer="mid-month")
    assert "billed Low coverage: only" in page.text
    assert "from=2025-12-14T23%3A00%3A00Z" in leading_to(page, "link?link=billed")[-1]


def test_the_page_refuses_what_the_command_does(desk):
    for query, words in (
        ({"period": "2099-01", "customer": "acme"}, "has not ended"),
        ({"period": "2020-01", "customer": "acme"}, "no figures"),
        ({"period": "2025-07", "customer": "nobody"}, "No customer is called"),
        ({"period": "July"}, "is not a period"),
    ):
        page = desk.open("close", **query)
        assert (page.status, words in page.text, "plan" in page.fields) == (400, True, False)
    assert "did you mean 'acme'" in desk.open("month-end", customer="acne").text


def test_a_statement_of_the_command_can_be_downloaded_unless_it_is_damaged(desk, tmp_path):
    options = "--period=2025-11", "--customer=acme", "--out", (file := tmp_path / "acme.zip")
    satlink("close", *options, "--config", desk.config)
    (address,) = leading_to(desk.open("statements", period="2025-11"), "api")
    assert desk.download(address) == file.read_bytes()
    kept = desk.folder / f"state/statements/{address[-64:]}.zip"
    kept.write_bytes(file.read_bytes()[:-1])
    assert "damaged" in desk.get(f"/{address}")[1]
    kept.unlink()
    assert "the store has no copy" in desk.open("statements", period="2025-11").text


def test_copies_outlive_a_crash_and_go_with_a_backup(tmp_path):
    station = Station(tmp_path / "station").set(TWO_CUSTOMERS).take(changes("hub"))
    sent, folder = station.close().file.read_bytes(), station.state / "statements"
    # As if one closing was killed just after the ledger's record, and another just before.
    (placed,) = folder.iterdir()
    placed.rename(folder / f".{placed.stem}.held")
    (folder / f".{'0' * 64}.held").write_bytes(b"never listed")
    station.run("backup", tmp_path / "copy")
    with Store(tmp_path / "copy") as copy:
        (issued,) = copy.closed.issued()
    assert StatementFiles(tmp_path / "copy").checked_path_of(issued).read_bytes() == sent
    station.close("2026-04")
    assert (placed.read_bytes(), [each.suffix for each in folder.iterdir()]) == (sent, [".zip"] * 2)
