"""The rate of one gradient step against its size, from Taylor's slides "A few constructive approaches to optimal
first-order optimization methods for convex optimization"."""

import numpy as np

import pep_design as pep

from .curves import panels, save

MU = 0.1


def main() -> None:
    setting = pep.Setting(pep.SmoothConvex(L=1, mu=MU), measure="gradient", initial="gradient")
    sizes, dense = np.linspace(-1, 3, 33), np.linspace(-1, 3, 400)
    computed = np.array([pep.analyze(pep.methods.gd(1, size), setting).value for size in sizes])

    def expected(size: np.ndarray) -> np.ndarray:
        return np.maximum((1 - size) ** 2, (1 - MU * size) ** 2)

    np.testing.assert_allclose(computed, expected(sizes), rtol=1e-6)
    figure, (panel,) = panels("One gradient step, L = 1 and mu = 0.1")
    panel.plot(dense, expected(dense), "k-", linewidth=1, label=r"$\max((1 - \gamma L)^2, (1 - \gamma \mu)^2)$")
    panel.plot(sizes, computed, "o", markersize=4, label="computed")
    panel.set(xlabel=r"step size $\gamma$", ylabel=r"$\|g_1\|^2 / \|g_0\|^2$", yscale="linear")
    save(figure, "rate-against-step-size")


if __name__ == "__main__":
    main()
