"""What some runs show at one moment: a line about each, their curves, and their graphs."""

from __future__ import annotations

from collections.abc import Sequence

from wpinq_lab.notebook.frontend.view import View
from wpinq_lab.notebook.graphics.charts import STYLES, chart_image, chart_svg
from wpinq_lab.notebook.graphics.markup import (
    Markup,
    card,
    cautions,
    heading,
    joined,
    line,
    note,
    number,
    saying,
    side_by_side,
    strong,
    tag,
)
from wpinq_lab.notebook.graphs.adjacency_picture import SIDE
from wpinq_lab.notebook.graphs.graph_picture import COLOURS
from wpinq_lab.notebook.runs.trace_charts import curves_of, place, sections_of, trace_charts
from wpinq_lab.notebook.runs.trace_record import Frame, Reading, Record
from wpinq_lab.synthesis.running.watching import COMPILING

_MOST_FILMS = 4
_BANDS = "A grey band is where the measurements put the true value, as a 95% interval."
_GROWTH = (
    "Each dot is a trial graph, grown from nothing. The best one goes on to the swaps, which mend what is "
    "left. Where growth has met a measurement they keep it, and their line is flat."
)
_BLOCKING = "Interrupt the kernel to stop early. With background=True there are buttons instead."


def _verdict(record: Record, reading: Reading) -> tuple[str, str]:
    """The status in a word, and the rest of the sentence."""
    now, status = reading.now, reading.status
    steps = f"{now.steps:,} steps"
    if status == "running" and now.phase == "growing":
        trials = len(reading.traces[0]) - 1
        return "Growing", f" trial graphs, to close in on the measurements: {max(trials, 0)} so far."
    if status == "running" and now.phase == "compiling":
        return "Starting", f". {COMPILING}"
    if status == "running" and now.phase != "fitting":
        return "Starting", " from a random graph." if record.grows else "."
    if reading.is_active:
        planned = "" if now.planned_steps is None else f" of {now.planned_steps:,}"
        return status.capitalize(), f" at step {now.steps:,}{planned}, on the {record.engine} engine."
    if status in ("stopped", "interrupted"):
        when = f"after {steps}" if now.phase == "fitting" else "before its first step"
        return status.capitalize(), f" {when}. The result so far is kept, and resume() carries on."
    if status == "failed":
        return "Failed", f" after {steps} with {reading.stop_reason}"
    why = "" if now.steps == now.planned_steps else f": {reading.stop_reason}"
    return "Finished", f" after {steps} on the {record.engine} engine{why}."


def _moment(frame: Frame) -> str:
    if frame.stage == "start":
        return "the random start"
    return f"growth, trial {frame.number}" if frame.stage == "growth" else f"step {frame.number:,}"


class Scene:
    """The runs are read once, so that the words, the curves and the graphs are all of one moment."""

    def __init__(self, records: Sequence[Record]) -> None:
        self._records, self.readings = records, [record.read() for record in records]
        self._labels = [
            record.name or (f"run {position}" if len(records) > 1 else "synthetic")
            for position, record in enumerate(records, start=1)
        ]
        self._sections = sections_of(list(zip(records, self.readings, strict=True)))
        self._curves = [
            list(curves_of(label, reading, self._sections, alone=len(records) == 1))
            for label, reading in zip(self._labels, self.readings, strict=True)
        ]
        curves = [curve for each in self._curves for curve in each]
        self.charts = trace_charts(records, curves, list(self._sections.values()))

    def _cautions(self) -> list[str]:
        """Each once, and with its runs unless it is of all."""
        owners: dict[str, list[str]] = {}
        for label, reading in zip(self._labels, self.readings, strict=True):
            for text in reading.cautions:
                owners.setdefault(text, []).append(label)
        everyone = len(self._labels)
        return [text if len(own) == everyone else f"{', '.join(own)}: {text}" for text, own in owners.items()]

    def _summary(self) -> Markup:
        records, lines = self._records, []
        for label, record, reading in zip(self._labels, records, self.readings, strict=True):
            word, rest = _verdict(record, reading)
            stressed = strong(word, "color: rgb(224, 82, 77)" if word == "Failed" else None)
            lines.append(line(f"{label}: " if len(records) > 1 else "", stressed, rest))
        name = records[0].name if len(records) == 1 else None
        title = heading("Synthesis", name, all(record.private for record in records))
        chains = sum(map(len, self._curves))
        left_out = note(f"The first {STYLES} of {chains} chains are drawn.") if chains > STYLES else None
        return joined(title, *lines, cautions(self._cautions()), left_out)

    def _key(self) -> str:
        banded = any(chart.band for chart in self.charts)
        return " ".join([_BANDS] * banded + [_GROWTH] * ("growth" in self._sections))

    def films(self, whole: bool) -> list[dict]:
        """For the first few runs, the ``whole`` of their frames or else the latest."""
        films, style = [], 0
        for record, reading, label, curves in zip(
            self._records[:_MOST_FILMS], self.readings, self._labels, self._curves, strict=False
        ):
            colour, style = COLOURS[style % len(COLOURS)], style + len(curves)
            frames = [
                {
                    "moment": _moment(frame),
                    "place": place(self._sections, frame.stage, frame.number, record.grows),
                    "picture": frame.graph and frame.graph.source(colour),
                    "description": frame.graph and frame.graph.description,
                    "distances": dict(frame.distances),
                }
                for frame in reading.frames[0 if whole else -1 :]
            ]
            name = label if len(self._records) > 1 else ""
            films.append(
                {"name": name, "colour": colour, "measurements": list(record.plans), "frames": frames}
            )
        return films

    def view(self) -> View:
        charts = []
        for chart in self.charts:
            latest = [number(series.y[-1], 3) for series in chart.series if series.name]
            charts.append(saying(f"{chart.title}: {' · '.join(latest)}", chart_image(chart)))
        stills = [
            joined(
                line(strong(film["name"] or "The graph"), f" {frame['moment']}"),
                tag("img", src=frame["picture"], alt=frame["description"], width=SIDE, height=SIDE),
                note(tag("div", frame["description"], style=f"max-width: {SIDE}px")),
            )
            for film in self.films(whole=False)
            for frame in film["frames"]
            if frame["picture"]
        ]
        pictures = [line(joined(*charts)), side_by_side(*stills) if stills else None]
        return View(card(self._summary(), *pictures, note(self._key())))

    def live_state(self, is_expecting: bool) -> dict[str, object]:
        """The traits of the widget in widgets/trace.js. It may be expecting another run to begin."""
        active = [reading for reading in self.readings if reading.is_active]
        steerable = [reading for reading in active if reading.now.background]
        planned = [reading.now.planned_steps or 0 for reading in active]
        is_known = active and all(planned) and all(reading.now.phase == "fitting" for reading in active)
        status = {
            "summary": str(self._summary()),
            "busy": is_expecting or any(reading.status == "running" for reading in active),
            "controls": bool(steerable),
            "paused": bool(active) and all(reading.status == "paused" for reading in active),
            "progress": sum(reading.now.steps for reading in active) / sum(planned) if is_known else None,
            "hint": f"{self._key()} {_BLOCKING if len(steerable) < len(active) else ''}".strip(),
        }
        return {"status": status, "charts": [str(chart_svg(chart)) for chart in self.charts]}
