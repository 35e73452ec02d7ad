from random import Random

import pytest

from monitor.config.load import config_from
from monitor.errors import InputError
from monitor.report.scope import Scope
from tests.accounting.test_against_naive import BOUNDARIES, assert_agree
from tests.support.naive_services import (
    naive_services,
    random_paths,
    random_service_entries,
    random_services,
)
from tests.support.reports import attribution, exclusion, replayed
from tests.support.samples import MARCH, at, scripted

PAIR_AND_CHAIN = {"pair": {"any_of": ["a", "b"]}, "chain": {"all_of": ["a", "b"]}}


def by_name(samples, entries=(), services=PAIR_AND_CHAIN, **settings):
    config = config_from({"services": services, **settings})
    return {each["link"]: each for each in replayed(samples, config, entries)}


def two(a, b, **of_b):
    return scripted(a, link="a") + scripted(b, link="b", **of_b)


def test_overlapping_outages_are_five_severe_seconds_to_a_pair_and_one_outage_to_a_chain():
    found = by_name(two("15B 45g", "10g 20B 30g"))
    pair, chain = found["pair"], found["chain"]
    assert list(found) == ["a", "b", "chain", "pair"]
    assert (pair["total"]["severely_errored_seconds"], pair["outages"]) == (5, [])
    assert pair["total"]["saved_seconds"] == pair["months"][0]["saved_seconds"] == 15
    assert pair["service"]["members"] == [
        {"name": "a", "unavailable_seconds": 15},
        {"name": "b", "unavailable_seconds": 20},
    ]
    assert [(o["seconds"], o["evidence"]) for o in chain["outages"]] == [
        (30, "a and b unavailable")
    ]


def test_a_good_second_within_a_members_outage_is_good_for_the_pair():
    found = by_name(two("10g 12B 3g 5B 3g 5B 20g", "15g 23B 20g"))
    assert [found[name]["total"]["unavailable_seconds"] for name in ("a", "b", "pair")] == [
        28,
        23,
        0,
    ]


def test_causes_pass_to_a_service_but_exclusions_do_not():
    entries = [
        exclusion(MARCH, MARCH + 100, link="a"),
        attribution(MARCH + 10, MARCH + 15, "sun", link="b"),
        attribution(MARCH + 25, MARCH + 30, "equipment", link="pair"),
        exclusion(MARCH + 20, MARCH + 22, link="pair"),
    ]
    found = by_name(two("10g 20B 20g", "10g 20B 20g"), entries)
    causes = found["pair"]["total"]["unavailable_seconds_by_cause"]
    assert {k: v for k, v in causes.items() if v} == {"sun": 5, "unattributed": 8, "equipment": 5}
    assert [found[n]["total"]["unavailable_seconds"] for n in ("a", "b", "chain")] == [0, 20, 20]
    assert found["pair"]["outages"][0]["conditions"] == ["ber"]


def test_a_window_and_an_objective_can_be_a_services_own():
    contract = {"any_of": ["a", "b"], "objectives": {"contract": {"longest_outage_s": 14}}}
    window = {"reason": "works", "start": "12:00", "end": "12:00:15", "links": ["pair"]}
    found = by_name(two("10g 20B 20g", "10g 20B 20g"), (), {"pair": contract}, windows=[window])
    (row,) = [each for each in found["pair"]["objectives"] if each["name"] == "contract"]
    assert (row["used_seconds"], row["status"]) == (15, "exceeded")
    assert "contract" not in {each["name"] for each in found["a"]["objectives"]}
    assert found["a"]["total"]["excluded_seconds"] == 0


def test_an_outage_while_the_other_path_is_silent_is_no_data_and_a_doubt():
    pair = by_name(two("20g 30B 20g", "10g 50. 10g"))["pair"]
    assert (pair["total"]["no_data_seconds"], pair["total"]["unavailable_seconds"]) == (30, 0)
    assert [(d["kind"], d["start"][11:], d["end"][11:]) for d in pair["doubts"]] == [
        ("unheard_member", "12:00:20Z", "12:00:50Z")
    ]


def test_a_chain_is_never_available_without_word_of_a_member():
    chain = by_name(scripted("20g 30B 20g", link="a"))["chain"]
    assert (chain["total"]["available_seconds"], chain["total"]["unavailable_seconds"]) == (0, 30)
    assert "no second of b has been judged" in chain["doubts"][0]["detail"]


def test_a_service_has_its_members_doubts_and_is_an_estimate_if_they_are():
    samples = scripted("600g", link="a") + scripted("600g", link="b")[::60]
    found = by_name(samples, links={"a": {"directions": ["rx", "tx"]}, "b": {}})
    assert [d["detail"][:30] for d in found["pair"]["doubts"]] == ["a rx: the figures leave out tx"]
    assert (found["pair"]["interval_s"], found["pair"]["estimate"]) == (60, True)


def test_samples_under_a_services_name_are_refused():
    with pytest.raises(InputError, match="a link 'pair', which is a service"):
        by_name(scripted("20g", link="pair"))


@pytest.mark.parametrize("seed", range(66))
def test_services_give_what_a_literal_reading_of_the_rules_gives(seed):
    random = Random(seed)
    timezone, boundary = BOUNDARIES[seed % len(BOUNDARIES)]
    start, services = at(boundary) - random.randint(1, 300), random_services(random)
    settings = {"interval_s": 1, "missing": random.choice(["unknown", "unknown", "unavailable"])}
    samples = random_paths(random, start, 300)
    entries = random_service_entries(random, start, 300, services)
    config = config_from({"timezone": timezone, "defaults": settings, "services": services})

    streams = replayed(samples, config, entries, Scope(by="day"))
    found = {each["link"]: each for each in streams if "service" in each}

    expected = naive_services(samples, settings, services, timezone, entries)
    assert found.keys() == expected.keys()
    for name, naive in expected.items():
        assert_agree(found[name]["total"], naive["total"])
        saved = [each.get("saved_seconds", 0) for each in found[name]["days"]]
        assert sum(saved) == naive["total"].get("saved_seconds", 0)
        for listing in ("outages", "days", "months", "years"):
            for actual, wanted in zip(found[name][listing], naive[listing], strict=True):
                assert_agree(actual, wanted)
