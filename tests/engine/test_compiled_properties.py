"""A short run of the fuzzer. Its cases are seeded and its comparisons exact, so it gives no false alarms."""

from collections import Counter

import pytest

from tests.engine.fuzzing import Disagreement, run_case
from tests.engine.random_plans import OPERATORS
from tools import fuzz
from wpinq_lab.engine.compiled import swap_state
from wpinq_lab.engine.patterns import functions


@pytest.mark.slow
def test_random_plans_and_functions_agree_in_every_engine():
    seen = sum(map(run_case, range(200)), Counter())
    for what in ("plans", "functions"):
        assert seen[f"{what} compiled, with some output"] > 0.2 * seen[what] > 0, seen
        assert seen[f"{what} compiled, and followed under swaps"] > 0.1 * seen[what], seen
    assert seen["functions"] > 2 * seen["functions refused by the tracer"], seen
    assert all(seen[f"compiled operator {operator.__name__}"] for operator in OPERATORS), seen


def test_the_fuzzer_finds_symbols_in_sets(monkeypatch):
    monkeypatch.setattr(functions, "_PLAIN", (*functions._PLAIN, set, dict))
    with pytest.raises(Disagreement, match="differ"):
        for seed in range(1, 2000, 2):
            run_case(seed)


def test_the_command_reports_its_counts_and_a_failure(monkeypatch, capsys):
    assert fuzz.main(["--seed", "1", "--cases", "3"]) == 0
    assert {"3  cases", "0  disagreements"} <= set(map(str.strip, capsys.readouterr().out.splitlines()))
    monkeypatch.setattr(swap_state.SwapState, "output", lambda state, plan: {})
    assert fuzz.main(["--seed", "1", "--cases", "100"]) == 1
    assert "the compiled engine and the reference differ" in capsys.readouterr().out
