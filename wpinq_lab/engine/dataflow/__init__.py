"""The paper's incremental engine (section 4.3 and appendix B): it follows any plan as its sources change."""

from wpinq_lab.engine.dataflow.memory import estimate_bytes
from wpinq_lab.engine.dataflow.network import Dataflow

__all__ = ["Dataflow", "estimate_bytes"]
