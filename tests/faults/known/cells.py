"""Cells that spend what their flags do not say. Each function returns True when all is well."""

from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output

START = """%load_ext wpinq_lab
import networkx as nx, wpinq_lab as wl
session = wl.Session()
edges = session.protect_graph(nx.karate_club_graph(), budget=2)"""
QUERY = "edges.select(lambda e: e.src)"


def _after(*cells):
    """What was spent, the variables, and all that was shown."""
    shell = InteractiveShell.instance()
    shell.reset()
    with capture_output() as shown:
        for cell in (START, *cells):
            shell.run_cell(cell)
    text = shown.stdout + shown.stderr + "".join(each.data.get("text/plain", "") for each in shown.outputs)
    return shell.user_ns["session"].spent("edges"), shell.user_ns, text


def measuring_body_under_spend_is_refused_before_the_charge():
    """--spend over a body that itself measures costs no more than the flag says."""
    return _after(f"%%wpinq --spend 0.2\n{QUERY}.noisy_count(epsilon=0.2)")[0] <= 0.2


def spend_is_the_whole_cells_price():
    """The same, where the body's last line is a dataset."""
    return _after(f"%%wpinq --spend 0.1\nm = {QUERY}.noisy_count(spend=0.3)\n{QUERY}")[0] <= 0.1


def flag_in_a_comment_does_nothing():
    """A commented-out --fresh after --keys leaves the second run free."""
    return _after(*[f"%%wpinq --spend 0.05 --keys range(3)  # --fresh\n{QUERY}"] * 2)[0] <= 0.05


def name_does_not_wipe_what_the_body_made():
    """--limit with --name keeps the release that was paid for, or refuses before the charge."""
    spent, names, _ = _after(
        "%%wpinq --limit 0.5 --name release\nrelease = wl.measure_graph(edges, spend=0.5)"
    )
    return spent == 0 or names.get("release") is not None


def advice_names_a_variable_that_exists():
    """With no --name, the output does not send the user to m[key]."""
    _, names, text = _after(f"%%wpinq --spend 0.05\n{QUERY}")
    return "m[key]" not in text or "m" in names
