"""Whole persons' noisy values, caps, intervals and graphs do not depend on a processor's last bits."""

import os
import platform
import subprocess
import sys

import pytest

STUDIES = """
import warnings
import wpinq_lab as wl

warnings.simplefilter("ignore")
school, domain = wl.datasets.school(), {"smokes": ["no", "yes"]}
# So small a spend gives low caps, which call for Newton's method, and fits with flat ridges.
for seed, graph in enumerate([school, school.to_directed()]):
    ties = wl.Session.rehearsal(seed).protect_graph(
        graph, budget=0.5, nodes=True, directed=graph.is_directed(), person="node", max_ties=50, domain=domain
    )
    release = wl.measure_graph(ties, spend=0.5, keep=["smokes"])
    run = wl.synthesize(release, seed=0, steps=2000, progress=False)
    print([(release[name].scale, release[name].over().value.tolist()) for name in release])
    print(wl.assess(run).to_numpy().tolist(), hash(tuple(run.graph.edges)))
"""
OLD_PROCESSOR = {
    "OPENBLAS_CORETYPE": "Nehalem",
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-FMA,-AVX2",
}


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="the switches are for x86")
def test_an_old_processor_gives_the_very_same():
    here, there = (
        subprocess.check_output([sys.executable, "-c", STUDIES], env=os.environ | switches, text=True)
        for switches in ({}, OLD_PROCESSOR)
    )
    assert here.count("\n") == 4 and here == there
