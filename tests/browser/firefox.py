"""A headless Firefox with a profile of its own, driven over WebDriver BiDi.

Playwright drives only its own patched build, which is not what readers have.
"""

import base64
import contextlib
import itertools
import json
import shutil
import subprocess
import time

import websocket

from tests.browser.lab import PATIENCE

COLOUR_SCHEMES = {"dark": 0, "light": 1}


def find_firefox():
    return shutil.which("firefox") or shutil.which("firefox-esr")


@contextlib.contextmanager
def open_firefox(profile, theme):
    profile.mkdir()
    setting = f'user_pref("layout.css.prefers-color-scheme.content-override", {COLOUR_SCHEMES[theme]});'
    (profile / "user.js").write_text(setting)
    command = [find_firefox(), "--headless", "--no-remote", "--remote-debugging-port=0", "--profile", profile]
    log = profile / "firefox.log"
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as process:
        try:
            deadline = time.monotonic() + PATIENCE
            while not (address := log.read_text().partition("BiDi listening on ")[2]).count("\n"):
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            socket = websocket.create_connection(
                f"{address.split()[0]}/session", PATIENCE, suppress_origin=True
            )
            with contextlib.closing(socket):
                yield Firefox(socket)
        finally:
            process.terminate()


class Firefox:
    def __init__(self, socket):
        self._socket, self._ids = socket, itertools.count()
        self._ask("session.new", capabilities={})
        self._tab = self._ask("browsingContext.create", type="tab")["context"]

    def _ask(self, method, **params):
        self._socket.send(json.dumps({"id": next(self._ids), "method": method, "params": params}))
        reply = json.loads(self._socket.recv())
        assert reply["type"] == "success", reply
        return reply["result"]

    def visit(self, url, width, height=900):
        size = {"width": width, "height": height}
        self._ask("browsingContext.setViewport", context=self._tab, viewport=size)
        self._ask("browsingContext.navigate", context=self._tab, url=url, wait="complete")

    def evaluate(self, expression):
        script = f"(async () => JSON.stringify((await ({expression})) ?? null))()"
        reply = self._ask(
            "script.evaluate", expression=script, target={"context": self._tab}, awaitPromise=True
        )
        assert reply["type"] == "success", reply
        return json.loads(reply["result"]["value"])

    def wait_for(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not self.evaluate(condition):
            assert time.monotonic() < deadline, condition
            time.sleep(0.1)

    def screenshot(self, selector):
        """A PNG of the first such element."""
        found = self._ask(
            "browsingContext.locateNodes", context=self._tab, locator={"type": "css", "value": selector}
        )
        clip = {"type": "element", "element": {"sharedId": found["nodes"][0]["sharedId"]}}
        shot = self._ask("browsingContext.captureScreenshot", context=self._tab, origin="document", clip=clip)
        return base64.b64decode(shot["data"])
