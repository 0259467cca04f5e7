"""Problem 2 of the International Mathematical Olympiad of 1995."""

import sys

import gddsos as gd
import hierarchies as hi

claim = "1/(a^3*(b + c)) + 1/(b^3*(c + a)) + 1/(c^3*(a + b)) >= 3/2"
given = ["a > 0", "b > 0", "c > 0", "a*b*c == 1"]
proof = hi.certify(claim, given, methods=["differences"])
gd.verify(proof, hi.Inequality(claim, given))
print(proof)

if "--picture" in sys.argv:
    import matplotlib.pyplot as plt
    import numpy as np

    a, b = np.meshgrid(*2 * [np.geomspace(1 / 3, 3, 200)])
    c = 1 / (a * b)
    left = 1 / (a**3 * (b + c)) + 1 / (b**3 * (c + a)) + 1 / (c**3 * (a + b))
    _, axes = plt.subplots(figsize=(4, 4), layout="tight")
    axes.clabel(axes.contour(a, b, left, [1.6, 2, 3, 5, 8], colors="C0"))
    axes.plot(1, 1, "o", color="C3")
    axes.set(xlabel="a", ylabel="b", aspect="equal")
    plt.savefig("olympiad.png", dpi=80)
