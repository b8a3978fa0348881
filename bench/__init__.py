"""The benchmarks. Run them with `scripts/bench`.

The wheel has `load` and what it needs, under the name `hub_bench`. So those modules import one
another relatively. pyproject.toml lists them.
"""
