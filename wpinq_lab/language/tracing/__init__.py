"""Turns a Python function into an expression, by running its bytecode on symbolic records.

Calling the function on stand-in objects would miss whatever Python does not let an object intercept:
``is``, ``type``, f-strings, look-ups in a dictionary, any function written in C. Here every instruction
and every call is either known to keep its meaning or refused, and no source text is needed.

``machine`` steps through a function and follows both sides of a branch, ``opcodes`` gives each opcode
its meaning, ``loops`` handles collections of unknown length, ``calls`` and ``library`` the functions and
methods that may be called, and ``symbolic`` builds the expressions. ``comparison`` then checks the result
against the function itself, and ``untested`` tries the whole tracer on a Python that is new to it.
"""

from wpinq_lab.language.tracing.entry import trace
from wpinq_lab.language.tracing.values import Purpose

__all__ = ["Purpose", "trace"]
