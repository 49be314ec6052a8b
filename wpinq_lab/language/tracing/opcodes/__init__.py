"""What each bytecode instruction does to a traced state. Importing a module registers its handlers."""

from wpinq_lab.language.tracing.opcodes import control, operators, variables
from wpinq_lab.language.tracing.opcodes.table import execute

__all__ = ["control", "execute", "operators", "variables"]
