"""Runs cells in an IPython shell as a front end would, and keeps what they show."""

import base64
import itertools
import re
from dataclasses import dataclass, field
from xml.etree import ElementTree

from ipywidgets.widgets import widget

# The only list of the open widgets. In ipywidgets 7 it is the class's.
_instances = widget._instances if hasattr(widget, "_instances") else widget.Widget.widgets

TRIANGLES = """\
paths = edges.join(edges, lambda x: x.dst, lambda y: y.src, lambda x, y: (x.src, x.dst, y.dst))
paths = paths.where(lambda p: p[0] != p[2])
paths.select(lambda p: (p[1], p[2], p[0])).intersect(paths).select(lambda p: "triangle")
"""


@dataclass
class Shown:
    bundles: list = field(default_factory=list)
    tracebacks: list = field(default_factory=list)
    widgets: list = field(default_factory=list)
    error: BaseException | None = None

    @property
    def text(self):
        return "\n".join(bundle["text/plain"] for bundle in self.bundles)

    @property
    def html(self):
        return "".join(bundle.get("text/html", "") for bundle in self.bundles)

    @property
    def pictures(self):
        """Parsed as a browser would, so a picture that is not well-formed fails the test."""
        encoded = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', self.html)
        return [ElementTree.fromstring(base64.b64decode(each)) for each in encoded]

    @property
    def labels(self):
        return ["".join(text.itertext()) for svg in self.pictures for text in svg.findall(".//{*}text")]


class Notebook:
    def __init__(self, shell):
        self.shell, self.names, self.in_lab = shell, shell.user_ns, False
        self._requests, self._message, self._shown, self._updatable = itertools.count(), None, Shown(), {}
        shell.kernel = None
        shell.get_parent = lambda: self._message
        shell.display_pub.publish = self._publish
        shell.displayhook.write_output_prompt = lambda: None
        shell.displayhook.write_format_data = lambda data, metadata=None: self._publish(data)
        shell._showtraceback = lambda kind, error, lines: self._shown.tracebacks.append(
            re.sub(r"\x1b\[[\d;]*m", "", "\n".join(lines))
        )
        shell.run_line_magic("load_ext", "wpinq_lab")

    def _publish(self, data, metadata=None, transient=None, update=False, **_):
        identity = (transient or {}).get("display_id")
        if update:
            self._updatable[identity].update(data)
        else:
            self._shown.bundles.append(self._updatable.setdefault(identity or object(), dict(data)))

    def attempt(self, source, cell=None, deleted=()):
        request = str(next(self._requests))
        metadata = {"cellId": cell or request, "deletedCells": list(deleted)} if self.in_lab else {}
        header = {"msg_id": request, "msg_type": "execute_request"}
        self._message = {"header": header, "metadata": metadata, "content": {"code": source}}
        self._shown, before = Shown(), set(_instances)
        result = self.shell.run_cell(source, store_history=True)
        self._shown.error = result.error_before_exec or result.error_in_exec
        self._shown.widgets = [w for key, w in _instances.items() if key not in before and hasattr(w, "host")]
        return self._shown

    def run(self, source, **where):
        shown = self.attempt(source, **where)
        assert shown.error is None and not shown.tracebacks, (shown.error, shown.tracebacks)
        return shown
