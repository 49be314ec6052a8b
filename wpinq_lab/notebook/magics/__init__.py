"""``%%wpinq`` and ``%wpinq``. A cell is checked before it is charged, and costs no more than it says."""
