import ssl
import sys

import pytest
import structlog
import trustme

from monitor.config.load import config_from
from monitor.notifications import sending
from monitor.notifications.mailboxes import mailboxes_for, stored_form
from monitor.notifications.messages import Message
from tests.support.commands import refusal, satlink
from tests.support.processes import SATLINK, free_port, run
from tests.support.receivers import SECRET, MailServer

HOSTILE = "<b>@everyone</b> <!channel> [a](http://x) *b* _c_ =?utf-8?q?x?=\u2028Bcc: x@y.z Tromsø"


@pytest.fixture
def settings(tmp_path):
    def written(text):
        (tmp_path / "satlink.toml").write_text(text)
        return "--config", tmp_path / "satlink.toml"

    return written


def receivers(*tables, **document):
    return sending.receivers_of(config_from(document | {"notify": list(tables)}))


def sent(url, text=HOSTILE, page=""):
    message = Message(event="test", severity="info", made=0, title=text, lines=[text], page=page)
    return sending.attempt(*receivers({"url": url}), message, set()).result(60)


def test_a_test_reaches_mail_and_a_webhook(settings, mail, webhook, tmp_path, monkeypatch):
    (tmp_path / "url").write_text(f"\ufeff {mail.url} \r\n")
    monkeypatch.setenv("HOOK", webhook.url)
    config = settings(
        'title = "Teleport"\ntimezone = "Europe/Oslo"\n'
        '[[notify]]\nurl_file = "url"\n[[notify]]\nname = "hook"\nurl_env = "HOOK"'
    )
    assert "Receivers: notify[1], hook." in satlink("check", *config).out
    assert mail.mails == webhook.posts == []
    assert satlink("notify", "test", *config).out == "notify[1]: sent.\nhook: sent.\n"
    assert mail.titles == webhook.titles == ["Test from satlink"]
    assert mail.mails[0].get_content().strip().endswith("Teleport. Times are in Europe/Oslo.")
    satlink("notify", "test", "--receiver", "hook", *config)
    assert (len(mail.mails), [post["event"] for post in webhook.posts]) == (1, ["test"] * 2)
    assert "did you mean 'hook'" in refusal("notify", "test", "--receiver", "hok", *config)


def test_a_failed_test_names_each_receiver_and_cause_and_no_secret(
    settings, mail, webhook, cleanup
):
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    trustme.CA().issue_cert("127.0.0.1").configure_cert(tls)
    secure = cleanup.enter_context(MailServer(tls_context=tls))
    webhook.status, mail.unknown = 403, {f"{SECRET}@example.org"}
    login = f"mailtos://user:{SECRET}@"
    causes = {
        webhook.url: "the server answered 403 Forbidden",
        f"json://127.0.0.1:{free_port()}/{SECRET}": "connection refused",
        webhook.url.replace("json", "jsons"): "TLS failed",
        mail.url.replace("noc", SECRET): "the mail server refused a recipient with 550",
        mail.url.replace("mailto://", login): "the mail server does not offer the STARTTLS",
        secure.url.replace("mailto://", login): "the server's certificate is not trusted",
        secure.url.replace("mailto://", login) + "&verify=no": "the mail server refused the login",
    }
    config = settings("".join(f'[[notify]]\nurl = "{url}"\n' for url in [*causes, mail.url]))
    done = run(*SATLINK, "notify", "test", *config, status=2)
    assert done.stdout == "notify[8]: sent.\n"
    for number, cause in enumerate(causes.values(), 1):
        assert f"satlink: notify[{number}]: {cause}" in done.stderr
    assert SECRET not in done.stderr


def test_a_redirect_is_a_failure_since_following_it_would_lose_the_message(webhook):
    webhook.status = 301
    assert sent(webhook.url) == "the server answered 301 Moved Permanently, a redirect"


def test_a_server_that_never_finishes_is_given_up(settings, webhook, monkeypatch):
    monkeypatch.setattr(sending, "LONGEST_ATTEMPT_S", 0.3)
    webhook.status = None
    assert "did not finish" in refusal(
        "notify", "test", *settings(f'[[notify]]\nurl="{webhook.url}"')
    )


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[[notify]]", "notify[1]: give one of url, url_file and url_env"),
        ('[[notify]]\nurl = "URL"\nurl_env = "X"', "give one of"),
        ('notify = "URL"', "under [[notify]]"),
        ('notify = ["URL"]', "write [[notify]]"),
        ('[notify]\nurl = "URL"', "double brackets"),
        ('[[notify]]\nurl = ["URL"]', "notify[1].url: expected one URL"),
        ('[[notify]]\nurl_file = "URL"', "notify[1].url_file: a URL belongs in url"),
        ('[[notify]]\nurl_env = "URL"', "a URL belongs in url"),
        ('[[notify]]\nurl = "URL"\nname = "URL"', "a URL belongs in url"),
        ('[[notify]]\n"URL" = 1', "write the URL as"),
        ('[[notify]]\nurl_env = "SATLINK_UNSET"', "notify[1]: url_env: the environment variable"),
        ('[[notify]]\nurl = "URL, URL"', "more than one URL"),
        (f'[[notify]]\nurl = "{SECRET}"', "a service that Apprise knows"),
        ('[[notify]]\nurl = "s3cr3t://x"', "a service that Apprise knows"),
        (f'[[notify]]\nurl = "https://127.0.0.1/{SECRET}"', "jsons:// in place of https://"),
        (f'[[notify]]\nurl = "slack://{SECRET}"', "Apprise's page on slack://"),
        (f'[[notify]]\nurl = "mailto://127.0.0.1?from=a@b.org&to={SECRET}"', "a recipient"),
        ('[[notify]]\nurl = "URL"\nevents = ["incidents"]', "did you mean 'incident'"),
        ('[[notify]]\nurl = "URL"\nevents = []', "notify[1].events"),
        ('[[notify]]\nurl = "URL"\ncustomer = "acmee"', "notify[1]: no customer is called 'acmee'"),
        ('[[notify]]\nurl = "URL"\ncustomer = ""', "no customer is called ''"),
        ('[[notify]]\nurl = "URL"\ncustomer = []', "an empty list names nobody"),
        ('[[notify]]\nurl = "URL"\ntags = { hub = "oslo" }', "no tag is called 'hub=oslo'"),
        ('[[notify]]\nurl = "URL"\ncustomer = "acme"\nevents = ["source_down"]', "cannot go with"),
        ('[[notify]]\nurl = "URL"\nname = "a"\n' * 2, "notify[2]: another receiver is called 'a'"),
        (f'[server]\npublic_url = "https://a:{SECRET}@example.org"', "public_url: write it like"),
    ],
)
def test_check_names_a_mistake_without_quoting_the_url(settings, text, said):
    text = text.replace("URL", f"json://127.0.0.1/{SECRET}")
    error = refusal(
        "check", *settings(f'{text}\n[links.a]\ncustomer = "acme"\ntags.hub = "bergen"')
    )
    assert said in error
    assert "s3cr3t" not in error


@pytest.mark.parametrize("command", [["check"], ["run"], ["notify", "test"]])
def test_without_the_extra_it_says_how_to_get_it(settings, monkeypatch, command, tmp_path):
    monkeypatch.setitem(sys.modules, "apprise", None)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    structlog.reset_defaults()  # as in a new process, whatever earlier tests have logged
    error = refusal(*command, *settings('[[notify]]\nurl = "json://127.0.0.1"'))
    assert "pip install '.[notify]'" in error
    assert not (tmp_path / "state").exists()


def test_nothing_imports_apprise_unless_it_is_used():
    code = (
        "import sys, monitor.cli, monitor.daemon.lifecycle as daemon, monitor.config.load as load;"
        "daemon.receivers_of(load.load_config(None)); sys.exit('apprise' in sys.modules)"
    )
    run(sys.executable, "-c", code)


def test_users_text_stays_text_in_mail(mail):
    assert sent(mail.url) is sent(mail.url + "&format=html") is None
    plain, html = mail.mails
    assert (plain.get_content_type(), plain["Bcc"]) == ("text/plain", None)
    assert plain["Subject"] == HOSTILE.replace("=?", "= ?").replace("\u2028", " ")
    assert plain.get_content().strip() == HOSTILE
    assert "<b>" not in html.get_body(["html"]).get_content()


def test_a_webhook_gets_text_as_it_is_and_a_chat_none_of_its_markup(webhook):
    page = "https://example.org/link?link=a_b"
    assert sent(webhook.url) is None
    assert sent(f"mmost://127.0.0.1:{webhook.port}/token", f"{HOSTILE} hub_north", page) is None
    plain, chat = webhook.posts
    assert plain["message"] == HOSTILE
    text, _, last_line = chat["text"].rpartition("\n")
    assert last_line == page
    assert "hub_north" in text
    assert [each for each in ("@", "<", "[", "*", "_c_", "://") if each in text] == []


def test_a_long_message_is_cut_to_fit_and_keeps_its_link(webhook):
    message = Message(event="", severity="info", made=0, title="", lines=["x" * 9000], page="PAGE")
    (receiver,) = receivers({"url": f"mmost://127.0.0.1:{webhook.port}/token"})
    assert sending.attempt(receiver, message, set()).result(60) is None
    assert webhook.posts[0]["text"].endswith("x...\nPAGE")
    assert len(webhook.posts[0]["text"]) <= 4000


def test_a_mailbox_follows_its_receiver_and_never_goes_to_another_customer():
    def after(*tables):
        known = mailboxes_for(receivers(*before, customers=customers), [], 0)
        for number, each in enumerate(known):
            each.outbox = [number]
        assert SECRET.encode() not in bytes(stored_form(known))
        return [
            it.outbox for it in mailboxes_for(receivers(*tables, customers=customers), known, 0)
        ]

    customers = {"acme": {}, "other": {}}
    a, b, c = ({"url": f"json://127.0.0.1/{SECRET}/{n}"} for n in "abc")
    before = [a, b, c | {"customer": "acme"}]
    assert after(b, a) == [[1], [0]]
    assert after(b) == [[1]]
    assert after(a, c) == [[0], [1]]
    assert after(a, b, c | {"customer": "other"}) == [[0], [1], []]
    assert SECRET not in repr([receivers(a), config_from({"notify": [a]})])
