import numpy as np
import pytest
from helpers import Logistic
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning, minimize

import pep_design as pep

F = Logistic(mu=0.1)
ITEM = pep.scipy_method(pep.methods.item(8, 0.1))


def test_args_and_both_ways_to_give_a_gradient():
    separate = minimize(
        lambda x, c: c * F(x), F.x0, args=(3,), jac=lambda x, c: c * F.grad(x), method=ITEM, options={"L": 3}
    )
    together = minimize(lambda x: (F(x), F.grad(x)), F.x0, jac=True, method=ITEM)
    assert isinstance(together, OptimizeResult) and together.success and (together.nit, together.njev) == (8, 9)
    for result in (separate, together):
        np.testing.assert_allclose(result.x, pep.methods.item(8, 0.1).run(F.grad, F.x0), atol=1e-13)
    assert together.fun == F(together.x) and (together.jac == F.grad(together.x)).all()


def test_tolerance_and_iteration_limit():
    converged = minimize(F, F.x0, jac=F.grad, method=ITEM, tol=1e-9, options={"maxiter": 500})
    assert converged.success and converged.nit < 500
    np.testing.assert_allclose(converged.x, F.minimizer(), atol=1e-7)
    cut_short = minimize(F, F.x0, jac=F.grad, method=ITEM, tol=1e-9, options={"maxiter": 11})
    assert (cut_short.success, cut_short.status, cut_short.nit) == (False, 1, 11)


def test_both_callback_styles():
    points = []
    minimize(F, F.x0, jac=F.grad, method=ITEM, callback=points.append)

    def stop(intermediate_result):
        assert intermediate_result.fun == F(intermediate_result.x)
        raise StopIteration

    stopped = minimize(F, F.x0, jac=F.grad, method=ITEM, callback=stop)
    assert len(points) == 8 and (stopped.status, stopped.success) == (99, False) and (stopped.x == points[0]).all()


@pytest.mark.parametrize("bounds", [[(0.5, None)] * 6, Bounds(0.5, np.inf)])
def test_bounds_are_honoured_or_refused(bounds):
    with pytest.raises(ValueError, match="cannot honour"):
        minimize(F, F.x0, jac=F.grad, method=ITEM, bounds=bounds)
    ours = minimize(
        F,
        F.x0,
        jac=F.grad,
        method=pep.scipy_method(pep.methods.pogm(20)),
        bounds=bounds,
        tol=1e-9,
        options={"maxiter": 400},
    )
    np.testing.assert_allclose(ours.x, minimize(F, F.x0, jac=F.grad, bounds=bounds, tol=1e-14).x, atol=1e-5)


def test_what_it_cannot_do():
    with pytest.raises(ValueError, match="constraints"):
        minimize(F, F.x0, jac=F.grad, method=ITEM, constraints={"type": "eq", "fun": np.sum})
    with pytest.raises(ValueError, match="pass jac"):
        minimize(F, F.x0, method=ITEM)
    with pytest.warns(OptimizeWarning, match="xtol"):
        minimize(F, F.x0, jac=F.grad, method=ITEM, options={"xtol": 1})
    failed = minimize(F, F.x0, jac=lambda x: x * np.nan, method=ITEM)
    assert not failed.success and "iteration 0" in failed.message
