import math
import pickle

import numpy as np
import pytest
from helpers import Logistic, random_method

import pep_design as pep
from pep_design import methods

PROBLEM = Logistic(mu=0.05)
VALID = [1, 1.3, 0.9, 2.0, 1.1]


def iterates(method, **options):
    return np.array(pep.run(method, PROBLEM.grad, PROBLEM.x0, history=True, **options).history)


@pytest.mark.parametrize("seed", range(10))
def test_conversions_round_trip(seed):
    method, q = random_method(seed), seed / 12
    np.testing.assert_allclose(pep.FixedStepMethod.from_alpha(method.alpha(q), q).h, method.h, atol=1e-13)
    np.testing.assert_allclose(pep.FixedStepMethod.from_cumulative(method.cumulative).h, method.h, atol=1e-15)
    xi, eta = np.random.default_rng(seed).uniform(0.1, 0.9, (2, 6))
    xi[0] = 0
    fit = pep.factor(pep.MomentumMethod(xi, eta).h)
    np.testing.assert_allclose([fit.xi, fit.eta], [xi, eta], atol=1e-13)


def test_alpha_describes_the_same_iterates():
    method, x_star = random_method(3, 5), PROBLEM.minimizer()
    x = iterates(method) - x_star
    shifted = np.array([PROBLEM.grad(point + x_star) - 0.05 * (point - x[0]) for point in x[:-1]])
    np.testing.assert_allclose(x[0] - method.alpha(0.05) @ shifted, x[1:], atol=1e-12)


@pytest.mark.parametrize("sequence", "xy")
@pytest.mark.parametrize(
    ("make", "argument"),
    [
        (methods.fgm, 7),
        (methods.ogm, 7),
        (methods.ogm_og, 7),
        (methods.ogm_a, 7),
        (methods.gogm, VALID),
        (methods.gogm_prime, VALID),
    ],
)
def test_the_two_forms_give_equal_iterates(make, argument, sequence):
    first, second = (iterates(make(argument, form=form, sequence=sequence)) for form in (1, 2))
    np.testing.assert_allclose(first, second, atol=1e-12)


def test_gogm_has_the_matrix_of_equation_27():
    t, total, h = VALID, np.cumsum(VALID), np.zeros((4, 4))
    for i in range(4):
        h[i, :i] = [t[i + 1] / total[i + 1] * (2 * t[k] - h[k:i, k].sum()) for k in range(i)]
        h[i, i] = 1 + (2 * t[i] - 1) * t[i + 1] / total[i + 1]
    np.testing.assert_allclose(methods.gogm_prime(t).h, h, atol=1e-14)


def test_the_y_sequence_is_a_gradient_step_from_x():
    x, y = iterates(methods.ogm(5)), iterates(methods.ogm(5, sequence="y"))
    np.testing.assert_allclose(y[1:], [point - PROBLEM.grad(point) for point in x[:-1]], atol=1e-13)


@pytest.mark.parametrize(
    "name",
    ["gd", "silver", "fgm", "ogm-g", "ogm-h", "fgm-sc", "item", "tmm", "heavy-ball", "chebyshev", "ssep-subgradient"],
)
def test_a_recursion_equals_its_matrix(name):
    method = pickle.loads(pickle.dumps(methods.CATALOGUE[name].make(7, {"mu": 0.05}, {}))).made_for(None, 1.0)
    np.testing.assert_allclose(iterates(method), iterates(pep.FixedStepMethod(method.h)), atol=1e-12)


@pytest.mark.parametrize(
    ("proximal", "smooth"),
    [
        (methods.pogm(6), methods.ogm(6)),
        (methods.fpgm2(6), methods.fgm(6)),
        (methods.fpgm1(6), methods.fgm(6, sequence="y")),
    ],
)
def test_without_a_second_term_proximal_methods_are_the_smooth_ones(proximal, smooth):
    np.testing.assert_allclose(iterates(proximal, prox=lambda x, step: x), iterates(smooth), atol=1e-12)


def test_item_tends_to_triple_momentum():
    np.testing.assert_allclose(methods.item(60, 0.1).h[-2, -6:-1], methods.tmm(60, 0.1).h[-2, -6:-1], rtol=1e-8)


def test_a_method_is_immutable():
    rows = np.eye(2)
    method = pep.FixedStepMethod(rows)
    rows[0, 0] = 5
    assert method.h[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        method.h[0, 0] = 2
    with pytest.raises(AttributeError, match="immutable"):
        method.h = rows


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pep.FixedStepMethod([[1, 2], [0, 1]]), r"h must be lower triangular, but h\[0\]\[1\]"),
        (lambda: pep.FixedStepMethod([[1], [1]]), "row 1 needs 2"),
        (lambda: pep.FixedStepMethod([[1], [math.nan, 1]]), r"h\[1\]\[0\] must be finite"),
        (lambda: pep.FixedStepMethod([]), "at least one row"),
        (lambda: pep.FixedStepMethod([["1"]]), "real numbers"),
        (lambda: methods.fgm(0), "steps"),
        (lambda: methods.fgm(2.5), "steps"),
        (lambda: methods.gogm([1, 5]), r"theta\[1\]"),
        (lambda: methods.tmm(3, 0), "mu"),
        (lambda: methods.standard_problem("halpren", 2), "did you mean 'halpern'"),
    ],
)
def test_bad_methods_are_refused(make, message):
    with pytest.raises(pep.InputError, match=message):
        make()
