"""From noisy measurements to synthetic data, by Markov chain Monte Carlo.

This package sees a measurement only as a plan, a noise scale and a look-up, and may not import the sessions
that hold the data. So whatever it does is post-processing, and costs no privacy. From the top down:

- `api` has ``synthesize`` and ``sweep``.
- `running` takes a job through its stages, and puts threads, clusters and checkpoints around it.
- `job` checks a request, and decides its start, its engines and whether it grows.
- `finish` gives a graph its directions and weights.
- `start` draws and grows the data that a chain begins from.
- `chains` is the mathematics: the misfit, the chains, and the schedules that steer them.
- `moves` is what a chain may propose.

Two words name a run of steps. A *round* is the steps that a schedule asks for at one ``pow``, and never
depends on the clock. A *slice* is the steps made in a span of time, between two chances to read the run or
stop it; where slices end never changes the result.
"""
