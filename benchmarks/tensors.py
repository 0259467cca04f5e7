"""The Perron iteration: against the conic program, against xgi, at scale and on hard cases."""

import tempfile
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np

from benchmarks.harness import measure, timed
from benchmarks.suite import Part, at_least, at_most, seconds, table

CONIC_LIMIT = 25  # seconds
LINES = 600_000
LAYOUTS = {  # of an edge list: its header, and a line
    "integers": ("", "{} {} {}\n"),
    "integers and commas": ("# a comment\n", "{},{},{}\n"),
    "names": ("", "n{} n{} n{}\n"),
    "long names and commas": ("", "author_{},author_{},author_{}\n"),
    "integers and weights": ("node1,node2,node3,weight\n", "{},{},{},{:.4f}\n"),
    "names and weights of 17 digits": ("node1 node2 node3 weight\n", "n{} n{} n{} {}\n"),
}


def random_edges(count):
    """Edges of three distinct nodes, among a tenth as many nodes."""
    nodes, rng = count // 10, np.random.default_rng(0)
    edges = rng.integers(0, nodes, (count, 3), dtype=np.int32)
    while len(bad := np.flatnonzero((edges == edges[:, [1, 2, 0]]).any(axis=1))):
        edges[bad] = rng.integers(0, nodes, (len(bad), 3))
    return edges


def loose_path(count):
    return 2 * np.arange(count)[:, None] + np.arange(3)


def _width(result):
    return (result.upper - result.lower) / abs(result.value)


def dense(n, formulation):
    import gddsos as gd

    rows = np.array(list(combinations_with_replacement(range(n), 4)))
    values = np.random.default_rng(0).random(len(rows))
    values *= np.where(rows[:, 0] == rows[:, -1], n**3, -1)
    options = {"method": "power_cone", "formulation": formulation} if formulation else {}
    gd.lambda_min(np.eye(2), **options)  # loads the modules
    try:
        time, result = timed(
            lambda: gd.lambda_min(gd.SymmetricTensor.from_coo(rows, values), **options)
        )
    except gd.SolverError:
        return {"stalled": True}
    return {"seconds": time, "value": result.value, "width": _width(result)}


def _residual(edges, centrality):
    """The relative spread of the ratios (A x^2)_i / x_i^2, which is 0 at an H-eigenvector."""
    x = np.array([centrality[node] for node in range(len(centrality))])
    ratios = np.bincount(edges.ravel(), np.repeat(x[edges].prod(axis=1), 3)) / x**3
    return float(np.ptp(ratios) / ratios.max())


def centrality(count, library):
    edges = random_edges(count)
    listed = edges.tolist()
    if library == "xgi":
        import xgi

        time, found = timed(
            lambda: xgi.uniform_h_eigenvector_centrality(xgi.Hypergraph(listed), seed=0)
        )
    else:
        from gddsos import eigenvector_centrality

        time, found = timed(lambda: eigenvector_centrality(listed))
    return {"seconds": time, "residual": _residual(edges, found)}


def radius(count):
    from gddsos import adjacency_tensor, spectral_radius

    edges = random_edges(count)
    time, result = timed(lambda: _summary(spectral_radius(adjacency_tensor(edges))), budget=20)
    return {"seconds": time, **result}


def _summary(result):
    return {"width": _width(result), "steps": result.iterations}


def mixed_edges(count, largest=25):
    """Edges among a tenth as many nodes, with sizes from 2 up that follow a power law."""
    rng = np.random.default_rng(0)
    sizes = np.minimum(1 + rng.zipf(2.2, count), largest)
    return [rng.choice(count // 10, size, replace=False).tolist() for size in sizes]


def mixed(count):
    from gddsos import adjacency_tensor, spectral_radius

    edges = mixed_edges(count)
    time, result = timed(lambda: _summary(spectral_radius(adjacency_tensor(edges, mixed=True))))
    return {"seconds": time, **result}


def reading(layout):
    """The times to read an edge list, and to get its centrality."""
    import gddsos as gd

    edges, rng = random_edges(LINES).tolist(), np.random.default_rng(0)
    header, line = LAYOUTS[layout]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.txt"
        path.write_text(header + "".join(line.format(*edge, rng.random()) for edge in edges))
        time, graph = timed(lambda: gd.read_hypergraph(path))
    return {"seconds": time, "solve_seconds": timed(lambda: gd.eigenvector_centrality(graph))[0]}


def hard_cases():
    import gddsos as gd

    rng, edges = np.random.default_rng(0), random_edges(2000)
    hub = np.column_stack([np.zeros(200, int), 1201 + np.arange(400).reshape(200, 2)])
    spread = -gd.adjacency_tensor(edges, weights=10 ** rng.uniform(-8, 8, len(edges)))
    diagonal = gd.SymmetricTensor.from_coo(
        np.repeat(np.arange(200)[:, None], 3, axis=1), 10 ** rng.uniform(-8, 8, 200)
    )
    large = random_edges(10**5)
    cases = {
        "1,000 components": -gd.adjacency_tensor(
            np.vstack([loose_path(1 + k % 40) + 100 * k for k in range(1000)])
        ),
        "entries from 1e-8 to 1e8": spread + diagonal,
        "loose path of 5,000 edges": -gd.adjacency_tensor(loose_path(5000)),
        "600-edge path on a 200-edge hub": -gd.adjacency_tensor(np.vstack([loose_path(600), hub])),
        "two communities of 100,000 edges, joined by one": -gd.adjacency_tensor(
            np.vstack([large, large[1:] + 10**4, [[0, 1, 10**4]]])
        ),
    }
    gd.lambda_min(-gd.adjacency_tensor(loose_path(200)))  # loads SciPy
    rows = []
    for name, tensor in cases.items():
        time, result = timed(lambda tensor=tensor: gd.lambda_min(tensor))
        rows.append({"name": name, "seconds": time, **_summary(result)})
    return {"rows": rows}


def _dense():
    conic = [
        {"method": name, **measure(dense, 30, name, timeout=CONIC_LIMIT)}
        for name in ("soc", "power", "chain")
    ]
    return [{"method": "Perron iteration", **measure(dense, 30, None)}, *conic]


def _best_conic(rows):
    solved = [row for row in rows[1:] if "value" in row]
    return min(solved, key=lambda row: row["seconds"], default={"seconds": CONIC_LIMIT})


def _centrality():
    return [
        {"library": name, **measure(centrality, 10**5, name, peer=name == "xgi")}
        for name in ("gddsos", "xgi")
    ]


def _radius():
    return [{"edges": count, **measure(radius, count)} for count in (10**5, 10**6, 10**7)]


def _radius_targets(rows):
    return [
        at_most("time of 10^7 edges over 10^6", rows[-1]["seconds"] / rows[-2]["seconds"], 15),
        at_most("gigabytes for 10^7 edges", rows[-1]["megabytes"] * 2**20 / 1e9, 3),
    ]


def _widest(rows):
    return max(row["width"] for row in rows)


PARTS = {
    "dense": Part(
        _dense,
        lambda rows: [
            at_least(
                "best conic time over ours", _best_conic(rows)["seconds"] / rows[0]["seconds"], 30
            )
        ],
    ),
    "centrality": Part(
        _centrality,
        lambda rows: [
            at_least("xgi's time over ours", rows[1]["seconds"] / rows[0]["seconds"], 200)
        ],
    ),
    "radius": Part(_radius, _radius_targets),
    "mixed": Part(lambda: [{"edges": 10**5, **measure(mixed, 10**5)}]),
    "reading": Part(
        lambda: [{"layout": layout, **measure(reading, layout)} for layout in LAYOUTS],
        lambda rows: [
            at_most(
                f"{row['layout']}: reading over solving", row["seconds"] / row["solve_seconds"], 1
            )
            for row in rows
        ],
    ),
    "hard": Part(
        lambda: measure(hard_cases)["rows"],
        lambda rows: [at_most("widest bracket", _widest(rows), 1e-10)],
    ),
}


def _line(task, method, row):
    error = row.get("width", row.get("residual"))
    return [
        task,
        method,
        seconds(row["seconds"]),
        "unfinished" if error is None else f"{error:.0e}",
    ]


def report(dense, centrality, radius, mixed, reading, hard):
    least, large = "Least H-eigenvalue, dense", radius[-1]
    rows = [
        _line(least, "gddsos", dense[0]),
        _line(least, "the fastest of three conic programs, Clarabel", _best_conic(dense)),
        *(_line("Centrality, 100,000 edges", row["library"], row) for row in centrality),
        *(_line(f"Spectral radius, {row['edges']:,} edges", "gddsos", row) for row in radius[1:]),
        _line("Spectral radius, 100,000 edges of 2 to 25 nodes", "gddsos", mixed[0]),
    ]
    files = [
        [row["layout"], seconds(row["seconds"]), seconds(row["solve_seconds"])] for row in reading
    ]
    return f"""## Tensors and hypergraphs

The dense tensor is a random symmetric Z-tensor of order 4 and dimension 30. The hypergraphs have
random edges of three nodes, on a tenth as many nodes as edges. Times include building the tensor;
centrality goes from a Python list to a dictionary, with each library's defaults. The error is the
relative distance between the lower and upper bound on the eigenvalue. For centrality it is the
relative spread of the ratios (A x^2)_i / x_i^2, which is 0 at an H-eigenvector.

{table(["Task", "Program", "Time", "Error"], rows)}

Ten million edges need {large["megabytes"]:,.0f} MB and {large["seconds"] / radius[-2]["seconds"]:.0f} times as long as one million: the steps are as many, but
the vectors outgrow the processor's cache. On {len(hard)} [tensors that defeat plain power iteration](measurements/tensors.hard.csv), such
as long paths and barely joined communities, the error is at most {_widest(hard):.0e} and the slowest takes {seconds(max(row["seconds"] for row in hard))}.

{table([f"An edge list of {LINES:,} lines, with", "Reading", "Centrality"], files)}

These are plain lists, as programs write them. [Any other](tensors.md#large-edge-lists) is read line
by line, which is far slower."""
