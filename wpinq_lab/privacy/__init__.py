"""Sessions, budgets and measurements: the only package that holds a secret.

Users hold handles: a ``Session``, its ``Dataset``s and their ``Measurement``s. Handles pass every question to
the ``curator``, which alone sees the data, and which answers only what the ``ledger`` has been paid for.
Other packages import the handles and ``interface``'s functions from here, never the curator or the ledger.
"""

from wpinq_lab.privacy.dataset import Dataset, column_listing
from wpinq_lab.privacy.interface import (
    budgets_of,
    costs_now,
    count_known_as,
    counted,
    has_run,
    ledger_path,
    live_sessions,
    on_change,
    plan_of,
    rehearsal_data,
    reserved,
    session_of,
    true_data,
    with_plan,
)
from wpinq_lab.privacy.ledger.amounts import Amount, exact
from wpinq_lab.privacy.ledger.limits import OverLimit, spending_limit
from wpinq_lab.privacy.ledger.reports import Budget
from wpinq_lab.privacy.measurement import Measurement
from wpinq_lab.privacy.session import Session

__all__ = [
    "Amount",
    "Budget",
    "Dataset",
    "Measurement",
    "OverLimit",
    "Session",
    "budgets_of",
    "column_listing",
    "costs_now",
    "exact",
    "has_run",
    "ledger_path",
    "live_sessions",
    "count_known_as",
    "counted",
    "on_change",
    "plan_of",
    "rehearsal_data",
    "reserved",
    "session_of",
    "spending_limit",
    "true_data",
    "with_plan",
]
