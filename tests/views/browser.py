"""A real `kods web` process, and Chromium to look at it."""

import http.client
import shutil
import signal
import subprocess
from contextlib import closing, contextmanager

import pytest

from tests.daemon import KODS, PATIENCE_S, free_port

SMALL_PHONE, PHONE, TABLET, LAPTOP, DESKTOP = 320, 360, 768, 1130, 1280
needs_chromium = pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium on the PATH")

_FLAGS = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update --disable-sync"
_MISFITS = """() => {
    const found = [], width = document.documentElement.clientWidth;
    if (document.documentElement.scrollWidth > width) found.push("the page scrolls sideways");
    for (const each of document.querySelectorAll(".scroll"))
        if (each.scrollWidth > each.clientWidth) found.push(`a table scrolls sideways: ${each.innerText.slice(0, 60)}`);
    for (const chart of document.querySelectorAll(".chart")) {
        const labels = [...chart.querySelectorAll("text")].map((each) => [each, each.getBoundingClientRect()]);
        const shown = labels.filter(([, box]) => box.width);
        shown.forEach(([text, box], k) => {
            const meets = ([, other]) =>
                box.left < other.right && other.left < box.right && box.top < other.bottom && other.top < box.bottom;
            if (box.left < 0 || box.right > width) found.push(`a label is cut off: ${text.textContent}`);
            if (box.height < 11) found.push(`a label is too small: ${text.textContent}`);
            if (shown.slice(0, k).some(meets)) found.push(`a label covers another: ${text.textContent}`);
        });
    }
    return found;
}"""


class Web:
    def __init__(self, config_path):
        self.config_path, self.port = config_path, free_port()
        self.origin = f"http://127.0.0.1:{self.port}"

    def start(self):
        command = [KODS, "web", self.config_path, "--listen", f"127.0.0.1:{self.port}"]
        self.process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        assert any("serving" in line for line in self.process.stderr)
        return self

    def stop(self, how=signal.SIGTERM):
        """Returns the exit code, and what it wrote after its start."""
        self.process.send_signal(how)
        errors = self.process.communicate(timeout=PATIENCE_S)[1]
        return self.process.returncode, errors

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        if self.process.poll() is None:
            print(self.stop(signal.SIGKILL)[1])


def fetch(port, path, method="GET", **headers):
    """The response, with its `body` read."""
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE_S)) as connection:
        connection.request(method, path, headers={name.replace("_", "-"): value for name, value in headers.items()})
        response = connection.getresponse()
        response.body = response.read()
    return response


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_FLAGS.split())
        with closing(browser):
            yield browser


def open_page(browser, address, width, height=800, **options):
    """It keeps its `complaints` and the `addresses` that it asks for."""
    page = browser.new_page(viewport={"width": width, "height": height}, **options)
    page.set_default_timeout(1000 * PATIENCE_S)
    page.complaints, page.addresses = [], []
    page.on("console", lambda message: page.complaints.append(message.text))
    page.on("pageerror", lambda error: page.complaints.append(str(error)))
    page.on("request", lambda request: page.addresses.append(request.url))
    page.goto(address)
    return page


def misfits(page):
    """What cannot be read at each usual width, with every fold open."""
    size, found = page.viewport_size, []
    page.evaluate("document.querySelectorAll('details').forEach((each) => each.open = true)")
    for width in (SMALL_PHONE, PHONE, TABLET, LAPTOP, DESKTOP):
        page.set_viewport_size({"width": width, "height": 800})
        found += [f"{width} px: {each}" for each in page.evaluate(_MISFITS)]
    page.set_viewport_size(size)
    return found
