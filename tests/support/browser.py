from contextlib import contextmanager

from tests.support.processes import program

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]


@contextmanager
def browser_tab():
    from playwright.sync_api import sync_playwright

    path = program("chromium", "chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET)
        tab = browser.new_page()
        tab.errors, requests = [], []
        tab.on(
            "console", lambda message: message.type == "error" and tab.errors.append(message.text)
        )
        tab.on("pageerror", lambda error: tab.errors.append(str(error)))
        tab.on("request", lambda request: requests.append(request.url))
        tab.set_default_timeout(60_000)
        yield tab
        browser.close()
    assert tab.errors == []
    assert [
        url for url in requests if not url.startswith(("http://127.0.0.1:", "file:", "data:"))
    ] == []
