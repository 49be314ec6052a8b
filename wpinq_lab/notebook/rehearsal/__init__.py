"""The true data behind a rehearsal. A private session leads nowhere from here."""
