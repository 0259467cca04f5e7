"""Who is central in a network of teams of three? The H-eigenvector of its hypergraph says."""

import sys
from collections import Counter

import gddsos as gd

teams = ["ABC", "ABD", "ACD", "BCD", "ADE", "EFG", "GHI", "GJK", "GLM"]
edges = [tuple(team) for team in teams]
centrality = gd.eigenvector_centrality(edges)
counts = Counter("".join(teams))
for member in "AEG":
    print(f"{member} is in {counts[member]} teams, and has the centrality {centrality[member]:.3f}")

radius = gd.spectral_radius(gd.adjacency_tensor(edges))
gd.verify(radius.certificate)
print(f"the spectral radius is proved to be {radius.value:.6f}")

if "--picture" in sys.argv:
    import matplotlib.pyplot as plt

    _, axes = plt.subplots(figsize=(6, 3), layout="tight")
    bars = axes.bar(list(centrality), list(centrality.values()))
    axes.bar_label(bars, [counts[member] for member in centrality])
    axes.set(xlabel="member, with the number of teams above the bar", ylabel="centrality")
    axes.margins(y=0.1)
    plt.savefig("centrality.png", dpi=80)
