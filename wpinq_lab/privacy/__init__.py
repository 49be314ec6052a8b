"""Sessions, budgets and measurements: the only layer that holds a secret."""

from wpinq_lab.privacy.dataset import Dataset
from wpinq_lab.privacy.measurement import Measurement
from wpinq_lab.privacy.session import Session, live_sessions, rehearsal_data

__all__ = ["Dataset", "Measurement", "Session", "live_sessions", "rehearsal_data"]
