"""The mathematics of a chain, with no threads and no files.

A *chain* holds synthetic data and makes steps at a given ``pow``. A *schedule* chooses that ``pow``, round by
round, and says when to stop. They meet in `protocol`, so each schedule works with any engine, but for
`polish`, which follows growth on the compiled one.
"""
