"""The scaled-Lasso kernel: an exact active-set method on a few screened columns.

With the support A and its signs s fixed, and G = X_A'X_A/n, the minimiser is explicit:

    sigma^2 = (least-squares residual variance) / (1 - level^2 s'G^{-1}s)
    beta_A  = (least-squares coefficients) - level * sigma * G^{-1}s

The method walks towards that point, drops a coefficient that reaches zero on the way, and
on arrival adds the column that violates optimality most. Unlike coordinate descent it ends
in finitely many steps, however correlated the columns are.
"""

import numpy as np

from .compiled import (
    Bools,
    Floats,
    Ints,
    Singles,
    add,
    assign,
    combine,
    dot,
    inline,
    kernel,
    products,
)

TOLERANCE = 1e-9  # on the optimality conditions, relative to the penalty
ROUNDING = 1e-14  # error of a residual, relative to the terms it is the difference of
NEAR = 0.85  # columns this close to the penalty join the working set
SCREEN_ERROR = 1e-4  # generous bound on the error of a single-precision correlation


@inline
def _norm(beta: Floats, size: int) -> float:
    total = 0.0
    for k in range(size):
        total += abs(beta[k])
    return total


@inline
def _append(chol: Floats, gram_row: Floats, active: Ints, k: int) -> None:
    """Extend the Cholesky factor by the column at `active[k]`."""
    row = chol[k]
    for a in range(k):
        row[a] = (gram_row[active[a]] - dot(chol[a], row, a)) / chol[a, a]
    diagonal = gram_row[active[k]]
    # A dependent column gets a tiny pivot, so the next step follows the null direction.
    row[k] = np.sqrt(max(diagonal - dot(row, row, k), 1e-14 * diagonal))


@inline
def _remove(chol: Floats, position: int, k: int) -> None:
    """Delete one of k columns from the Cholesky factor, by Givens rotations."""
    for a in range(position, k - 1):
        assign(chol[a], 1.0, chol[a + 1], a + 2)
    for a in range(position, k - 1):
        length = np.sqrt(chol[a, a] ** 2 + chol[a, a + 1] ** 2)
        cos, sin = chol[a, a] / length, chol[a, a + 1] / length
        for b in range(a, k - 1):
            left, right = chol[b, a], chol[b, a + 1]
            chol[b, a], chol[b, a + 1] = cos * left + sin * right, cos * right - sin * left


@kernel
def _minimise(
    columns: Floats,
    index: Ints,
    full_gram: Floats,
    size: int,
    beta: Floats,
    gradient: Floats,
    allowance: Floats,
    variance: float,
    level: float,
    floor: float,
    gram: Floats,
    chol: Floats,
    vectors: Floats,
    active: Ints,
) -> None:
    """Minimise over `columns[index[:size]]`, from `beta` and its mean squared residual."""
    sign, fitted, shrunk, heading, move = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    k, known, entering = 0, 0, 0
    while entering < size and beta[entering] != 0.0:  # the support comes first
        entering += 1
    for j in range(entering):
        active[j], sign[j] = j, np.sign(beta[j])

    for _ in range(20 * size + 20):
        for _ in range(entering):
            new = index[active[k]]
            if len(full_gram):
                for j in range(size):
                    gram[k, j] = full_gram[new, index[j]]
            else:
                products(gram[k], columns[new], columns, index, size)
            _append(chol, gram[k], active, k)
            k += 1
        entering = 0

        for a in range(known, k):  # the earlier entries are up to date
            fitted[a] = (gradient[active[a]] - dot(chol[a], fitted, a)) / chol[a, a]
            shrunk[a] = (sign[a] - dot(chol[a], shrunk, a)) / chol[a, a]
        known = k
        slack = 1.0 - level**2 * dot(shrunk, shrunk, k)
        if slack > 0.0:
            sigma = max(np.sqrt(max(variance - dot(fitted, fitted, k), 0.0) / slack), floor)
            step = 1.0
            assign(heading, 1.0, fitted, k)
            add(heading, -level * sigma, shrunk, k)
        else:  # no minimum with these signs: shrink until a coefficient vanishes
            sigma, step = floor, np.inf
            assign(heading, -1.0, shrunk, k)
        assign(move, 1.0, heading, k)
        for a in range(k - 1, -1, -1):
            move[a] /= chol[a, a]
            add(move, -move[a], chol[a], a)

        leaving = -1
        for a in range(k):
            if move[a] * sign[a] < 0.0 and abs(beta[active[a]]) <= step * abs(move[a]):
                leaving, step = a, abs(beta[active[a]] / move[a])
        add(fitted, -step, heading, k)
        for a in range(k):
            beta[active[a]] += step * move[a]
            move[a] *= -step
            variance += move[a] * gradient[active[a]]
        combine(gradient, move, gram, k, size)
        for a in range(k):
            variance += move[a] * gradient[active[a]]

        if leaving >= 0:
            beta[active[leaving]] = 0.0
            _remove(chol, leaving, k)
            k, known = k - 1, leaving
            for a in range(leaving, k):
                active[a], sign[a] = active[a + 1], sign[a + 1]
                assign(gram[a], 1.0, gram[a + 1], size)
            continue

        worst = level * sigma * (1.0 + TOLERANCE / 2)
        for j in range(size):
            excess = abs(gradient[j]) - allowance[j] / 2
            if excess > worst and beta[j] == 0.0:
                worst, entering = excess, 1
                active[k], sign[k] = j, np.sign(gradient[j])
        if entering == 0:
            return


@inline
def _working_set(
    coef: Floats, screen: Singles, bar: Singles, skip: int, chosen: Ints, strength: Floats
) -> int:
    """List the support, then the strongest other columns whose `screen` passes `bar`."""
    support = 0
    for j in range(len(coef)):
        if coef[j] != 0.0 and support < len(chosen):
            chosen[support] = j
            support += 1
    size, room, weakest = support, min(len(chosen), 2 * support + 16), -1.0
    for j in range(len(coef)):
        value = abs(screen[j])
        if value > bar[j] and value > weakest and coef[j] == 0.0 and j != skip:
            size = min(size + 1, room)
            at = size - 1
            while at > support and strength[at - 1] < value:
                chosen[at], strength[at] = chosen[at - 1], strength[at - 1]
                at -= 1
            chosen[at], strength[at] = j, value
            if size == room:
                weakest = strength[size - 1]
    return size


@kernel
def improve(
    Xt: Floats,
    rms: Floats,
    full_gram: Floats,
    weights: Floats,
    center: bool,
    level: float,
    floor: Floats,
    skip: Ints,
    magnitude: Floats,
    pending: Ints,
    screens: Singles,
    coef: Floats,
    residual: Floats,
    sigma: Floats,
    probes: Singles,
) -> Bools:
    """Check each pending problem for optimality, and improve those that fail.

    `screens` holds X'r/(n sigma) in single precision, a row for each pending problem. It only
    chooses the working set; the conditions are then checked in double precision. Updates
    `coef`, `residual` and `sigma`, packs the next weighted r/(n sigma) of the improved
    problems into `probes`, and returns which those are. Empty `weights` mean all ones, and
    an empty `full_gram` that X'X/n is not at hand. A problem that breaks down gets a NaN sigma.
    """
    p, n = Xt.shape
    capacity = min(p, 2 * n + 16)
    weighted = len(weights) > 0
    columns = np.empty((capacity, n)) if weighted else Xt
    gram, chol = np.empty((capacity, capacity)), np.empty((capacity, capacity + 1))
    vectors = np.empty((9, capacity))
    beta, gradient, allowance, strength = vectors[5], vectors[6], vectors[7], vectors[8]
    chosen, active = np.empty(capacity, np.intp), np.empty(capacity, np.intp)
    root, scaled, means = np.ones(n), np.empty(n), np.zeros(capacity)
    bar = np.empty(p, np.float32)
    for j in range(p):
        bar[j] = NEAR * level - SCREEN_ERROR * rms[j]
    index = np.arange(capacity) if weighted else chosen
    improved, count = np.zeros(len(pending), np.bool_), 0

    for at, b in enumerate(pending):
        size = _working_set(coef[b], screens[at], bar, skip[b], chosen, strength)
        r = residual[b]
        if weighted:
            for i in range(n):
                root[i] = np.sqrt(weights[b, i])
            for k in range(size):
                x, column = Xt[chosen[k]], columns[k]
                mean = means[k] = dot(weights[b], x, n) / n if center else 0.0
                for i in range(n):
                    column[i] = root[i] * (x[i] - mean)
        for i in range(n):
            scaled[i] = root[i] * r[i]
        products(gradient, scaled, columns, index, size)
        terms = magnitude[b]
        for k in range(size):
            beta[k] = coef[b, chosen[k]]
            terms += abs(beta[k]) * rms[chosen[k]]

        penalty, optimal = level * max(sigma[b], floor[b]), True
        for k in range(size):
            allowance[k] = ROUNDING * terms * rms[chosen[k]]
            if beta[k] == 0.0:
                gap = abs(gradient[k]) - penalty
            else:
                gap = abs(gradient[k] - penalty * np.sign(beta[k]))
            optimal &= gap <= TOLERANCE * penalty + allowance[k]
        if optimal:
            continue

        for k in range(size):  # a column that the weights leave empty can only be zero
            if weighted and dot(columns[k], columns[k], n) <= 1e-24 * n * rms[chosen[k]] ** 2:
                columns[k, 0], gradient[k] = 1e-12 * rms[chosen[k]], 0.0
        limit = 2 * (_norm(beta, size) + max(sigma[b], floor[b]) / level)
        _minimise(
            columns, index, full_gram, size, beta, gradient, allowance, sigma[b] ** 2,
            level, floor[b], gram, chol, vectors, active,
        )  # fmt: skip
        if not _norm(beta, size) <= limit:  # no descent gets here; rounding has won
            sigma[b] = np.nan
            continue
        shift = 0.0
        for k in range(size):
            change = beta[k] - coef[b, chosen[k]]
            if change != 0.0:
                add(r, -change, Xt[chosen[k]], n)
                coef[b, chosen[k]] = beta[k]
                shift += change * means[k]
        for i in range(n):
            r[i] += shift
            scaled[i] = root[i] * r[i]
        sigma[b] = np.sqrt(dot(scaled, scaled, n) / n)
        unit = 1.0 / (n * max(sigma[b], floor[b]))
        for i in range(n):
            probes[count, i] = unit * root[i] * scaled[i]
        improved[at] = True
        count += 1
    return improved
