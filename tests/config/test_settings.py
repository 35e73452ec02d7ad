import codecs

import pytest

from monitor.accounting.names import StreamName
from monitor.config.load import load_config
from tests.support.commands import refusal, satlink

WINDOW = '[[windows]]\nreason = "a"\nstart = "1:00"\nend = "2:00"\n'
MQTT = '[[sources]]\ntype = "mqtt"\n'


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            "[links.hub]\nfade_margin = 3",
            "links.hub.fade_margin: unknown setting; did you mean 'fade_margin_db'?",
        ),
        (
            '[links."a b"]\nfade_margin_db = "6"',
            "links.'a b'.fade_margin_db: expected a number, not '6'",
        ),
        ("[defaults]\nfade_margin_db = -3", "defaults.fade_margin_db: expected a number > 0"),
        ("[defaults]\nmin_esn0_db = nan", "expected a finite number"),
        ("[defaults]\ninterval_s = 0.5", "defaults.interval_s: expected a whole number"),
        ('[defaults]\nservice = "analog"', "did you mean 'analogue'?"),
        ("[default]", "did you mean 'defaults'?"),
        ('missing = "unknown"', "belongs under [defaults]"),
        ('timezone = "Oslo/Europe"', "timezone: 'Oslo/Europe' is not a time zone"),
        ("[links.hub.tx]", "[links.hub.directions.tx]"),
        ("[links.hub.directions.both]", "reserved"),
        (
            "[links.hub.site]\ndish = 3",
            "links.hub.site.dish: unknown setting; did you mean 'dish_m'?",
        ),
        ('[server]\nlisten = "9579"', "like '127.0.0.1:9579'"),
        ('[server]\nwrite_token_file = "absent"', "write_token_file: cannot read"),
        ('[sources]\ntype = "mqtt"', "[[sources]]"),
        ('[[sources]]\ntype = "mqqt"', "sources[1].type: 'mqqt' is unknown; did you mean 'mqtt'?"),
        (MQTT + 'url = "http://a"', "mqtt://host:1883"),
        (MQTT + 'url = "mqtt://me:secret@a"', "must not hold a login"),
        (MQTT + 'topic = "a/{lnk}"', "topic level '{lnk}'"),
        (MQTT + 'username = "a"\npassword_env = "SATLINK_UNSET"', "SATLINK_UNSET is not set"),
        (MQTT + 'fields = { lok = "a" }', "did you mean 'lock'?"),
        (MQTT + MQTT, "give each its own name"),
        ('[objectives.own]\nperiod = "month"', "objectives.own: an objective needs exactly one of"),
        ('[objectives.own]\nlimit_percent = 1\ncauses = ["rain"]', "objectives.own.causes[1]"),
        (
            '[[windows]]\nstart = "01:00"\nend = "02:00"',
            "windows[1].reason: this setting is required",
        ),
        (
            '[[windows]]\nreason = "a"\nstart = "1:00"\nend = "2:00"\nrrule = "FREQ=WEEKLY;BYDAY=XX"',
            "not a recurrence rule",
        ),
        (WINDOW + 'rrule = "FREQ=MONTHLY;BYDAY=9TU"', "windows[1]: rrule"),
        (WINDOW + 'rrule = "FREQ=DAILY;INTERVAL=0"\nsince = 2026-01-01', "INTERVAL of 1 or more"),
        ("a = ", "not valid TOML"),
    ],
)
def test_check_names_the_key_and_the_mistake(settings, message, tmp_path):
    (tmp_path / "satlink.toml").write_text(settings)
    told = refusal("check", "--config", tmp_path / "satlink.toml")
    assert message in told
    assert "satlink.toml" in told
    assert "secret" not in told.replace(str(tmp_path), "")


@pytest.mark.parametrize(
    ("mark", "encoding"), [(b"", "utf-8"), (codecs.BOM_UTF8, "utf-8"), (b"", "utf-16")]
)
def test_settings_apply_in_layers_however_the_file_was_saved(mark, encoding, tmp_path):
    text = """
        [defaults]
        fade_margin_db = 3
        missing = "available"
        [links."Tromsø"]
        fade_margin_db = 6
        directions.tx.fade_margin_db = 9
    """
    path = tmp_path / "satlink.toml"
    path.write_bytes(mark + text.replace("\n", "\r\n").encode(encoding))
    config = load_config(path, ["min_esn0_db=.5"])
    names = [StreamName("other"), StreamName("Tromsø"), StreamName("Tromsø", "tx")]
    assert [config.rules_for(name).fade_margin_db for name in names] == [3, 6, 9]
    assert {
        (config.rules_for(name).missing, config.rules_for(name).min_esn0_db) for name in names
    } == {("available", 0.5)}
    assert config.store_path == tmp_path / "state"
    assert "valid" in satlink("check", "--config", path).out
    assert not config.store_path.exists()


def test_check_warns_of_a_window_for_a_link_that_does_not_exist(tmp_path):
    (config := tmp_path / "satlink.toml").write_text(
        '[links.hub-north]\n[[windows]]\nreason = "Night"\nstart = "01:00"\nend = "02:00"\n'
        'links = ["hub-nort"]\n'
    )
    done = satlink("check", "--config", config)
    assert "no link is called 'hub-nort'" in done.out + done.err
    assert "'hub-north'" in done.out + done.err
