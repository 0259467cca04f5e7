"""Side-by-side measurements, kept in docs/measurements and summarized in docs/performance.md.

To add a suite, write one module as `benchmarks.suite` describes, and list it here.
"""

SUITES = (
    "library",
    "everyday",
    "solving",
    "competitions",
    "inequalities",
    "cones",
    "modelling",
    "levels",
    "sparse",
    "tensors",
    "reading",
    "startup",
)
