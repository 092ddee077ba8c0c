import numpy as np
import pytest

import model as reference
from tlrr import TensorLRR

torch = pytest.importorskip("torch")
from tlrr.torch import TensorLRRLoss  # noqa: E402

PRECISE = {"tol": 1e-7, "max_iter": 20000}
LABELS = {"y": np.array([0, 1, 2, 0, 1, 2, 0, 1, -1, -1, -1, -1])}
PAIRS = {"must_link": [(0, 3), (1, 4)], "cannot_link": [(0, 1), (2, 4), (5, 6)]}


def batch(d, n=12, noise=0.5):
    rng = np.random.default_rng(d)
    return torch.tensor(rng.standard_normal((3, d))[np.arange(n) % 3] + noise * rng.standard_normal((n, d)))


@pytest.mark.parametrize("given", [LABELS, PAIRS, {}])
def test_the_value_is_the_papers_objective(given):
    X = batch(5)
    model = TensorLRR.paper(3, 0.4, 0.5, scale=0.3, tol=1e-7, max_iter=5000).fit(X.numpy(), **given)
    expected = reference.fitted_objective(X.numpy(), reference.constraint_signs(12, **given), model)
    loss = TensorLRRLoss(0.4, 0.5, 0.3, spread=0, **PRECISE)(X, **given)
    assert 12 * loss.item() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("given", [LABELS, PAIRS])
@pytest.mark.parametrize(
    ("d", "lam"), [(5, 0.3), (20, 0.3), (20, 0.9), (4, 5)]
)  # at last, E has zero columns
def test_the_gradient_matches_finite_differences(given, d, lam):
    loss, X = TensorLRRLoss(lam, beta=0.5, **PRECISE), batch(d).requires_grad_()
    (gradient,) = torch.autograd.grad(loss(X, **given), X)
    for direction in torch.tensor(np.random.default_rng(0).standard_normal((3, *X.shape))):
        slope = (loss(X + 1e-4 * direction, **given) - loss(X - 1e-4 * direction, **given)) / 2e-4
        assert (gradient * direction).sum().item() == pytest.approx(slope.item(), rel=2e-3, abs=1e-5)


@pytest.mark.parametrize(("d", "lam"), [(20, 0.1), (4, 5)])
def test_the_default_tolerance_gives_nearly_the_same_gradient(d, lam):
    X = batch(d).requires_grad_()
    quick, precise = (
        torch.autograd.grad(TensorLRRLoss(lam, spread=0, **settings)(X, **LABELS), X)[0]
        for settings in ({}, PRECISE)
    )
    assert (quick - precise).norm() < 0.1 * precise.norm()


def test_the_guard_prevents_collapse():
    pairs = {"must_link": [(i, i + 3) for i in range(21)]}  # nothing but the guard holds the groups apart

    def cosines_between_groups(loss):
        X = (batch(6, 24, noise=1) + 2).requires_grad_()
        optimiser = torch.optim.Adam([X], 0.2)
        for _ in range(50):
            optimiser.zero_grad()
            loss(X, **pairs).backward()
            optimiser.step()
        points = torch.nn.functional.normalize(X.detach())
        return (points * points.roll(1, dims=0)).sum(dim=1)

    assert cosines_between_groups(TensorLRRLoss(scale=0.01, spread=0)).min() > 0.95
    assert cosines_between_groups(TensorLRRLoss(scale=0.01)).max() < 0


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16])
@pytest.mark.parametrize("X", [torch.ones(6, 3), torch.zeros(6, 3), torch.eye(6, 3), torch.eye(2, 1)])
def test_degenerate_batches_have_moderate_gradients(X, dtype):
    X = X.to(dtype).clone().requires_grad_()
    loss = TensorLRRLoss()(X, torch.arange(len(X)) % 2)
    loss.backward()
    assert loss.dtype == torch.float32
    assert loss.isfinite()
    assert X.grad.abs().max() < 10


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: TensorLRRLoss(lam=0), "lam must"),
        (lambda: TensorLRRLoss()(torch.ones(4)), "shape"),
        (lambda: TensorLRRLoss()(np.ones((4, 2))), "not ndarray"),
        (lambda: TensorLRRLoss()(torch.tensor([[1.0], [np.nan]])), "row 1"),
        (lambda: TensorLRRLoss()(batch(3), torch.zeros(5)), "12 samples"),
        (lambda: TensorLRRLoss()(batch(3), must_link=[(0, 1)], cannot_link=[(0, 1)]), "contradicts"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_a_second_derivative_is_refused_even_beside_other_terms():
    X = batch(5).requires_grad_()
    (gradient,) = torch.autograd.grad(TensorLRRLoss()(X, **LABELS) + X.pow(3).sum(), X, create_graph=True)
    with pytest.raises(RuntimeError, match="no second derivative"):
        torch.autograd.grad(gradient.sum(), X)
