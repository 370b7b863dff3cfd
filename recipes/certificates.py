"""The papers' hand-made certificates, checked with symbolic parameters. Each function returns the proof and the
bound that the paper states."""

from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any

import sympy as sp

import pep_design as pep

from .report import Report

L, M, R = sp.symbols("L M R", positive=True)
Checked = tuple[Any, Any]


def start(kind: pep.FunctionClass) -> tuple[pep.Problem, Any, Any, Any]:
    p = pep.Problem()
    f = p.function(kind)
    x_star, x0 = p.minimizer(f), p.point("x0")
    p.require(pep.sqnorm(x0 - x_star) <= R**2, name="initial")
    return p, f, x_star, x0


def chain(consecutive: Sequence[Any], to_minimizer: Sequence[Any], first: int = 0) -> dict[str, Any]:
    """The multipliers of the inequalities (i, i + 1) and (*, i), from i = first."""
    weights = {f"f(x{i}, x{i + 1})": weight for i, weight in enumerate(consecutive, first)}
    return weights | {f"f(x*, x{i})": weight for i, weight in enumerate(to_minimizer, first)}


def greedy_gap(kind: pep.FunctionClass, N: int) -> Any:
    p, f, x_star, x0 = start(kind)
    x = [p.label(point, f"x{i}") for i, point in enumerate(pep.methods.gfom(N).iterates(f, x0, 1), 1)]
    return f(x[-1]) - f(x_star)


def drori_taylor_lemma3(N: int) -> Checked:
    n, root = sp.Integer(N + 1), sp.sqrt(N + 1)
    weights = chain([i / n for i in range(1, N + 1)], [1 / n] * (N + 1)) | {"initial": M / (2 * R * root)}
    weights |= {f"f.bound(x{i})": R / (2 * M * n * root) for i in range(N + 1)}
    weights |= {f"gamma({i}, {i})": (i + 1) / n for i in range(1, N + 1)}
    weights |= {f"gamma({i}, {i - 1})": -i / n for i in range(2, N + 1)}
    weights |= {f"beta({i}, {j})": R / (M * n * root) for i in range(1, N + 1) for j in range(i)}
    return pep.check_proof(greedy_gap(pep.LipschitzConvex(M), N), weights), M * R / root


def sequence(letter: str, N: int) -> list[Any]:
    return [sp.Integer(1), *sp.symbols(f"{letter}1:{N + 1}", positive=True)]


def drori_taylor_lemma4(N: int) -> Checked:
    theta = sequence("theta", N)
    given = [theta[i] ** 2 - theta[i] - (2 if i == N else 1) * theta[i - 1] ** 2 for i in range(1, N + 1)]
    unit = 2 / theta[N] ** 2
    shares = [unit * value for value in theta[:-1]] + [1 / theta[N]]
    squares = [unit * value**2 for value in theta[:-1]]
    weights = chain(squares, shares) | {"initial": L * unit / 4}
    weights |= {f"gamma({i}, {i})": weight for i, weight in enumerate([*squares[1:], 1], 1)}
    weights |= {f"gamma({i}, {i - 1})": -squares[i - 1] for i in range(2, N + 1)}
    for i in range(1, N + 1):
        weights |= {f"beta({i}, {j})": (2 * shares[i] * theta[j] + squares[j] * int(j == i - 1)) / L for j in range(i)}
    return pep.check_proof(greedy_gap(pep.SmoothConvex(L), N), weights, given=given), L * R**2 * unit / 4


def generalized_run(t: Sequence[Any], totals: Sequence[Any], boost: int) -> tuple[Any, list[Any], Any]:
    """Kim and Fessler's second form: FGM2 with boost 1, and GOGM2 with boost 2."""
    p, f, x_star, z = start(pep.SmoothConvex(L))
    x = [z]
    for i in range(1, len(t)):
        y, z = x[-1] - f.grad(x[-1]) / L, z - boost * t[i - 1] * f.grad(x[-1]) / L
        x.append(p.label(y + t[i] / totals[i] * (z - y), f"x{i}"))
    return f, x, x_star


def kim_fessler_lemma2(N: int) -> Checked:
    theta = sequence("theta", N)
    omega = [*accumulate(theta[:-1]), 2 * sum(theta[:-1]) + theta[N]]
    f, x, x_star = generalized_run(theta, omega, 2)
    tau = 2 / omega[N]
    weights = chain([tau * total for total in omega[:-1]], [tau * value for value in [*theta[:-1], theta[N] / 2]])
    return pep.check_proof(f(x[-1]) - f(x_star), weights | {"initial": L * tau / 4}), L * R**2 / (2 * omega[N])


def kim_fessler_lemma3(N: int) -> Checked:
    t = sequence("t", N)
    T = list(accumulate(t))
    f, x, x_star = generalized_run(t, T, 2)
    weights = chain([total / T[N] for total in T[:-1]], [value / T[N] for value in t]) | {"initial": L / (4 * T[N])}
    return pep.check_proof(f(x[-1]) - f(x_star) - pep.sqnorm(f.grad(x[-1])) / (2 * L), weights), L * R**2 / (4 * T[N])


def smallest_gradient(t: Sequence[Any], boost: int, beta: Sequence[Any], given: Sequence[Any] = ()) -> Checked:
    T, tau = list(accumulate(t)), 1 / sum(beta)
    f, x, _ = generalized_run(t, T, boost)
    weights = chain([L * tau * total for total in T[:-1]], [L * tau * value for value in t])
    weights |= {f"f(x{len(t) - 1}, x*)": L * tau * T[-1], "initial": L**2 * tau / (2 * boost)}
    weights |= {f"minimum1[{i}]": tau * share for i, share in enumerate(beta)}
    objective = pep.minimum(pep.sqnorm(f.grad(point)) for point in x)
    return pep.check_proof(objective, weights, given=given), L**2 * R**2 * tau / (2 * boost)


def kim_fessler_lemma4(N: int) -> Checked:
    t = sequence("t", N)
    return smallest_gradient(
        t, 1, [value**2 / 2 for value in t], [t[i] ** 2 - t[i] - t[i - 1] ** 2 for i in range(1, N + 1)]
    )


def kim_fessler_lemma5(N: int) -> Checked:
    t = sequence("t", N)
    return smallest_gradient(t, 2, [total - value**2 for value, total in zip(t, accumulate(t), strict=True)])


def proximal_point_theorem(N: int) -> Checked:
    sizes = sp.symbols(f"alpha1:{N + 1}", positive=True)
    p, f, x_star, x = start(pep.Convex())
    for i, size in enumerate(sizes, 1):
        x = p.label(f.prox(x, size), f"x{i}")
    S = [0, *accumulate(sizes)]
    flows = [total / (2 * S[N] - total) for total in S]
    weights = chain(flows[1:N], [flows[i + 1] - flows[i] for i in range(N)], first=1) | {"initial": 1 / (4 * S[N])}
    return pep.check_proof(f(x) - f(x_star), weights), R**2 / (4 * S[N])


def item_multipliers(N: int) -> Checked:
    """The paper's (16), with q = mu / L."""
    q = sp.Symbol("q", positive=True)
    A = [sp.Integer(0), *sp.symbols(f"A1:{N + 1}", positive=True)]
    given = [(1 - q) ** 2 * A[1] - 4]
    given += [(1 - q) ** 2 * A[k + 1] ** 2 - 2 * ((1 + q) * A[k] + 2) * A[k + 1] + A[k] ** 2 for k in range(1, N)]
    p, f, x_star, z = start(pep.SmoothConvex(L, q * L))
    descent = z
    for k in range(N):
        y = p.label(z + A[k] / ((1 - q) * A[k + 1]) * (descent - z), f"x{k}")
        delta = ((1 - q) ** 2 * A[k + 1] - (1 + q) * A[k]) / (2 * (1 + q + q * A[k]))
        descent, z = y - f.grad(y) / L, z + delta * (q * (y - z) - f.grad(y) / L)
    unit = (1 - q) / (L * (1 + q * A[N]))
    weights = chain([unit * value for value in A[1:N]], [unit * (A[k + 1] - A[k]) for k in range(N)])
    weights |= {f"f(x{N - 1}, x*)": unit * A[N], "initial": 1 / (1 + q * A[N])}
    return pep.check_proof(pep.sqnorm(z - x_star), weights, given=given), R**2 / (1 + q * A[N])


def gradient_step(_: int) -> Checked:
    """From Taylor's slides. It holds for steps up to 2 / (L + mu), as the proof's conditions say."""
    gamma, mu = sp.symbols("gamma mu", positive=True)
    p = pep.Problem()
    f, x0 = p.function(pep.SmoothConvex(L, mu)), p.point("x0")
    x1 = p.label(x0 - gamma * f.grad(x0), "x1")
    p.require(pep.sqnorm(f.grad(x0)) <= R**2, name="initial")
    weight = 2 * (1 - gamma * mu) / gamma
    weights = {"f(x0, x1)": weight, "f(x1, x0)": weight, "initial": (1 - gamma * mu) ** 2}
    return pep.check_proof(pep.sqnorm(f.grad(x1)), weights), (1 - gamma * mu) ** 2 * R**2


CERTIFICATES: dict[str, tuple[Callable[[int], Checked], Sequence[int]]] = {
    "Drori-Taylor, Lemma 3": (drori_taylor_lemma3, (1, 2, 3)),
    "Drori-Taylor, Lemma 4": (drori_taylor_lemma4, (1, 2, 3)),
    "Kim-Fessler, Lemma 2": (kim_fessler_lemma2, (1, 2, 3)),
    "Kim-Fessler, Lemma 3": (kim_fessler_lemma3, (1, 2, 3)),
    "Kim-Fessler, Lemma 4": (kim_fessler_lemma4, (1, 2, 3)),
    "Kim-Fessler, Lemma 5": (kim_fessler_lemma5, (1, 2, 3)),
    "Taylor-Hendrickx-Glineur, Theorem 4.1": (proximal_point_theorem, (1, 2, 3)),
    "Taylor-Drori, multipliers (16)": (item_multipliers, (1, 2)),
    "Taylor's slides, one gradient step": (gradient_step, (1,)),
}


def main() -> None:
    note = "Conditions are the signs that sympy cannot decide alone, such as the paper's constraints on a sequence."
    header = ["certificate", "N", "bound", "squares", "conditions", "check"]
    report = Report("symbolic-certificates", "The papers' certificates, checked symbolically", header, note)
    for name, (check, counts) in CERTIFICATES.items():
        for N in counts:
            proof, stated = check(N)
            holds = proof.valid and proof.is_zero(proof.bound - stated)
            report.add(
                name, N, f"`{sp.factor(stated)}`", len(proof.squares), len(proof.conditions), report.verdict(holds)
            )
    report.finish()


if __name__ == "__main__":
    main()
