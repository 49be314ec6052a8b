"""A private JupyterLab on loopback, and a notebook in it to drive as a user would."""

import contextlib
import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import nbformat
from playwright.sync_api import expect, sync_playwright

PATIENCE = 180  # seconds; only ever used up by a failure
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
FOLDERS = (
    "JUPYTER_CONFIG_DIR",
    "JUPYTER_DATA_DIR",
    "JUPYTER_RUNTIME_DIR",
    "JUPYTERLAB_SETTINGS_DIR",
    "JUPYTERLAB_WORKSPACES_DIR",
    "IPYTHONDIR",
)
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "apputils-extension/themes": {"adaptive-theme": True},  # so that the emulated colour scheme picks it
}


@dataclass
class Server:
    url: str
    token: str
    root: Path


@contextlib.contextmanager
def serve(home):
    folders = {name: home / name.lower() for name in FOLDERS}
    root = home / "notebooks"
    root.mkdir()
    for plugin, values in SETTINGS.items():
        path = folders["JUPYTERLAB_SETTINGS_DIR"] / "@jupyterlab" / f"{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    # JupyterLab's debugger logs an error of its own if a restart catches it while it connects.
    page_config = folders["JUPYTER_CONFIG_DIR"] / "labconfig" / "page_config.json"
    page_config.parent.mkdir(parents=True)
    page_config.write_text(json.dumps({"disabledExtensions": {"@jupyterlab/debugger-extension": True}}))
    token = secrets.token_hex(16)
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"),
        f"--ServerApp.root_dir={root}",
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.extension_manager=readonly",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    environment = os.environ | {name: str(path) for name, path in folders.items()} | {"JUPYTER_TOKEN": token}
    log = home / "server.log"
    with (
        log.open("w") as output,
        subprocess.Popen(command, env=environment, stdout=output, stderr=output) as process,
    ):
        try:
            deadline = time.monotonic() + PATIENCE
            while "is running at" not in log.read_text():
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.1)
            (details,) = folders["JUPYTER_RUNTIME_DIR"].glob("jpserver-*.json")
            yield Server(f"http://127.0.0.1:{json.loads(details.read_text())['port']}", token, root)
        finally:
            process.terminate()


def find_browser():
    return next(filter(None, map(shutil.which, BROWSERS)), None)


@contextlib.contextmanager
def open_lab(home):
    with serve(home) as server, sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=find_browser(), args=["--no-sandbox"])
        with contextlib.closing(chromium):
            yield Lab(chromium.new_page(viewport={"width": 1200, "height": 1400}), server)


class Lab:
    """One browser tab. It records console errors, and blocks and records any request beyond the server."""

    def __init__(self, page, server):
        self.page, self.server, self.problems = page, server, []
        page.set_default_timeout(PATIENCE * 1000)
        expect.set_options(timeout=PATIENCE * 1000)
        page.on("console", lambda line: line.type == "error" and self.problems.append(line.text))
        page.on("pageerror", lambda error: self.problems.append(error.stack))
        page.on("websocket", lambda socket: self._is_outside(socket.url) and self.problems.append(socket.url))
        page.route(self._is_outside, self._block)
        self.reload()

    def _is_outside(self, url):
        return urlsplit(url).netloc not in ("", urlsplit(self.server.url).netloc)

    def _block(self, route):
        self.problems.append(f"a request to {route.request.url}")
        route.abort()

    def reload(self):
        self.page.goto(f"{self.server.url}/lab?token={self.server.token}")
        self.page.wait_for_function("window.jupyterapp")
        self.page.evaluate("jupyterapp.restored.then(() => jupyterapp.shell.collapseLeft())")

    def command(self, name, **arguments):
        """Starts a command of JupyterLab's, and does not wait for it."""
        self.page.evaluate(
            "([name, args]) => void jupyterapp.commands.execute(name, args)", [name, arguments]
        )

    def create(self, name, *sources):
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        cells = [nbformat.v4.new_code_cell(source) for source in sources]
        nbformat.write(
            nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), self.server.root / name
        )
        self.open(name)

    def open(self, name, kernel=True):
        self.page.evaluate(
            """async ([path, shouldStart]) => {
                const what = { path, kernelPreference: { shouldStart, canStart: shouldStart } };
                window.panel = await jupyterapp.commands.execute("docmanager:open", what);
                await panel.context.ready;
                await panel.revealed;
            }""",
            [name, kernel],
        )
        if kernel:
            self.wait_until_idle()

    def wait_until_idle(self):
        self.page.wait_for_function(
            """() => {
                const kernel = panel.sessionContext.session?.kernel;
                return kernel?.connectionStatus === "connected" && kernel.status === "idle";
            }"""
        )

    def cell(self, index):
        panel = self.page.evaluate("i => (panel.content.widgets[i].node.scrollIntoView(), panel.id)", index)
        return self.page.locator(f"#{panel} .jp-Cell[data-windowed-list-index='{index}']")

    def output(self, index):
        return self.cell(index).locator(".jp-OutputArea")

    def start(self, index, command="notebook:run-cell"):
        self.page.evaluate(
            """([index, command]) => {
                jupyterapp.shell.activateById(panel.id);
                panel.content.deselectAll();
                panel.content.activeCellIndex = index;
                window.running = jupyterapp.commands.execute(command);
            }""",
            [index, command],
        )
        return self.output(index)

    def wait_for_cell(self):
        self.page.evaluate("window.done = false; void running.finally(() => (window.done = true))")
        self.page.wait_for_function("window.done")

    def add(self, source):
        return self.page.evaluate(
            """source => {
                const notebook = panel.model.sharedModel;
                notebook.addCell({ cell_type: "code", source, metadata: { trusted: true } });
                return notebook.cells.length - 1;
            }""",
            source,
        )

    def run(self, source):
        """Runs a cell, given by its position or as the source of a new one, and returns its output."""
        output = self.start(source if isinstance(source, int) else self.add(source))
        self.wait_for_cell()
        return output

    def value(self, expression):
        """The repr of an expression in the kernel, with no cell."""
        reply = self.page.evaluate(
            """async value => {
                const request = { code: "", silent: true, user_expressions: { value } };
                const reply = await panel.sessionContext.session.kernel.requestExecute(request).done;
                return reply.content.user_expressions.value;
            }""",
            expression,
        )
        assert reply["status"] == "ok", reply
        return reply["data"]["text/plain"]

    def save(self):
        self.page.evaluate("panel.context.save()")

    def close(self):
        self.save()
        self.page.evaluate("panel.sessionContext.shutdown().then(() => panel.dispose())")
