"""The CorrT kernel: a dual simplex method that stores only the tight part of its basis.

All three constraints bound linear functions of the residual, so the program is

    minimise |v|_1  subject to  lower <= h - A v <= upper,

with A stacking W'W/n, W and V'W/n. A vertex has k non-zeros and k tight constraints, and k
is small. The method starts from v = 0, which is dual feasible, and keeps the inverse of that
k x k block of A. It forms a row or column of A only when it enters the basis.
"""

import numpy as np

from .compiled import Floats, Ints, add, assign, combine, dot, inline, kernel

SOLVED, INFEASIBLE, UNCERTIFIED = 0, 1, 2
PIVOTING = 1e-9  # violations below this are not worth a pivot
CERTIFIED = 1e-7  # tolerance of the final primal, dual and gap checks
HOPELESS = 1e5  # a proof that |v|_1 exceeds this, for data of unit size, counts as infeasible
CACHE_ENTRIES = 2**22


@kernel
def _gram_row(
    j: int, W: Floats, Wt: Floats, w: Floats, means: Floats, cache: Floats, tags: Ints
) -> Floats:
    """Row j of the weighted Gram matrix, from a cache of bounded size."""
    n, p = W.shape
    slot = j % len(tags)
    row: Floats = cache[slot]
    if tags[slot] != j:
        tags[slot] = j
        factors, drawn, count = np.zeros(n + 3), np.zeros(n + 3, np.intp), 0
        for i in range(n):
            factors[count], drawn[count] = w[i] * (Wt[j, i] - means[j]) / n, i
            count += factors[count] != 0.0
        row[:] = 0.0
        for k in range(0, count, 4):
            f0, f1, f2, f3 = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
            r0, r1, r2, r3 = W[drawn[k]], W[drawn[k + 1]], W[drawn[k + 2]], W[drawn[k + 3]]
            for i in range(p):
                row[i] += f0 * r0[i] + f1 * r1[i] + f2 * r2[i] + f3 * r3[i]
    return row


@inline
def _pivot(inverse: Floats, column: Floats, leaving: int, k: int) -> None:
    """Update the inverse of the basis for a new column in position `leaving`."""
    row = inverse[leaving]
    scale = 1.0 / dot(row, column, k)
    for c in range(k):
        row[c] *= scale
    for r in range(k):
        if r != leaving:
            add(inverse[r], -dot(inverse[r], column, k), row, k)


@kernel
def _solve(
    W: Floats,
    Wt: Floats,
    w: Floats,
    means: Floats,
    h: Floats,
    lower: Floats,
    upper: Floats,
    price: Floats,
    cache: Floats,
    tags: Ints,
    columns: Floats,
    rows: Floats,
    inverse: Floats,
    coef: Floats,
) -> int:
    """Solve one program into `coef`, and say whether the answer is certified."""
    n, p = W.shape
    m, capacity = p + n + 1, len(inverse)
    support, tight = np.empty(capacity, np.intp), np.empty(capacity, np.intp)
    small = np.zeros((7, capacity))
    sign, side, goal, y, dy = small[0], small[1], small[2], small[3], small[4]
    minus_v, work = small[5], small[6]
    value, z, dz, free = np.empty(m), np.zeros(p), np.empty(p), np.ones(p)
    k = 0

    for _ in range(50 * capacity + 100):
        # The vertex of this basis, refined once against drift in the inverse.
        for a in range(k):
            minus_v[a] = -dot(inverse[a], goal, k)
        assign(work, 1.0, goal, k)
        for c in range(k):
            for a in range(k):
                work[c] += columns[a, tight[c]] * minus_v[a]
        for a in range(k):
            minus_v[a] -= dot(inverse[a], work, k)
        assign(value, 1.0, h, m)
        combine(value, minus_v, columns, k, m)

        # The worst violation: a broken constraint, or a coefficient of the wrong sign.
        worst, broken, leaving = PIVOTING, -1, -1
        for i in range(m - 1):
            excess = max(value[i] - upper[i], lower[i] - value[i]) * price[i]
            if excess > worst:
                worst, broken = excess, i
        for a in range(k):
            if sign[a] * minus_v[a] > PIVOTING:
                excess = sign[a] * minus_v[a] / np.sqrt(dot(inverse[a], inverse[a], k))
                if excess > worst or (broken < 0 and leaving < 0):
                    worst, broken, leaving = excess, -1, a
        if broken < 0 and leaving < 0 and lower[m - 1] - value[m - 1] > PIVOTING:
            # The last constraint waits for a good v, which may prove it hopeless: any
            # feasible r has V'r = v'W'r + (V - W v)'r <= n |v|_1 eta + |V - W v|_1 mu.
            reach, broken = 0.0, m - 1
            for a in range(k):
                reach += abs(minus_v[a]) * upper[0]
            for i in range(n):
                reach += w[i] * abs(value[p + i]) * upper[p + i] / n if w[i] > 0 else 0.0
            if reach < lower[m - 1]:
                return INFEASIBLE

        if broken >= 0:  # it joins the basis with its slack, which then has to leave
            if k == capacity:
                return UNCERTIFIED
            if broken < p:
                assign(rows[k], 1.0, _gram_row(broken, W, Wt, w, means, cache, tags), p)
            elif broken < p + n:
                assign(rows[k], 1.0, W[broken - p], p)
                add(rows[k], -1.0, means, p)
            else:
                assign(rows[k], 1.0, h, p)
            direction = 1.0 if value[broken] > upper[broken] else -1.0
            goal[k] = h[broken] - (upper[broken] if direction > 0 else lower[broken])
            tight[k], side[k], y[k] = broken, direction, 0.0
            for a in range(k):
                work[a] = -rows[k, support[a]]
                inverse[a, k], inverse[k, a] = 0.0, 0.0
            combine(inverse[k], work, inverse, k, k)
            inverse[k, k] = 1.0
            leaving, k = k, k + 1
        elif leaving >= 0:
            direction = -sign[leaving]
            free[support[leaving]] = 1.0
        else:  # optimal: check both solutions and their gap without using the inverse
            norm, bound, error = 0.0, 0.0, 0.0
            z[:] = 0.0
            combine(z, y, rows, k, p)
            for a in range(k):
                coef[support[a]] = -minus_v[a]
                norm += abs(minus_v[a])
                i = tight[a]
                bound += y[a] * (h[i] - (upper[i] if y[a] > 0 else lower[i]))
            for j in range(p):
                error = max(error, abs(z[j]) - 1.0)
            gap = abs(norm - bound) / (1.0 + norm)
            return SOLVED if gap < CERTIFIED and error < CERTIFIED else UNCERTIFIED

        # Move the dual solution until a coefficient enters or a constraint goes slack.
        # The tolerance in each ratio prefers large pivots among near ties.
        assign(dy, direction, inverse[leaving], k)
        dz[:] = 0.0
        combine(dz, dy, rows, k, p)
        speed, entering, released, largest = 0.0, -1, -1, 0.0
        for c in range(k):
            largest = max(largest, abs(dy[c]))
        negligible = 1e-12 * largest
        for j in range(p):
            rate = abs(dz[j]) * free[j]
            room = 1.0 + PIVOTING - (z[j] if dz[j] > 0 else -z[j])
            if rate > speed * room and rate > negligible:
                speed, entering = rate / max(room, 1e-3 * PIVOTING), j
        for c in range(k):
            rate, room = -side[c] * dy[c], side[c] * y[c] + PIVOTING
            if rate > speed * room and rate > negligible:
                speed, entering, released = rate / max(room, 1e-3 * PIVOTING), -1, c
        if speed * HOPELESS < dot(dy, goal, k) and released < 0:
            # By weak duality, dy proves that |v|_1 is at least dy'goal / max|dz|.
            largest = 0.0
            for j in range(p):
                largest = max(largest, abs(dz[j]))
            if dot(dy, goal, k) > HOPELESS * largest:
                return INFEASIBLE
        if speed == 0.0:
            return UNCERTIFIED
        if entering >= 0:
            step = (np.sign(dz[entering]) - z[entering]) / dz[entering]
        else:
            step = -y[released] / dy[released]
        add(y, step, dy, k)
        add(z, step, dz, p)

        if entering >= 0:
            column = columns[leaving]
            assign(column, 1.0, _gram_row(entering, W, Wt, w, means, cache, tags), p)
            for i in range(n):
                column[p + i] = Wt[entering, i] - means[entering]
            column[p + n] = h[entering]
            for c in range(k):
                work[c] = column[tight[c]]
            _pivot(inverse, work, leaving, k)
            support[leaving], sign[leaving], free[entering] = entering, np.sign(dz[entering]), 0.0
        else:  # pivot its slack in, then drop the pair by moving the last one over it
            work[:k] = 0.0
            work[released] = 1.0
            _pivot(inverse, work, leaving, k)
            k -= 1
            if leaving < k:
                assign(inverse[leaving], 1.0, inverse[k], k + 1)
                assign(columns[leaving], 1.0, columns[k], m)
                support[leaving], sign[leaving] = support[k], sign[k]
            for a in range(k):
                inverse[a, released] = inverse[a, k]
            assign(rows[released], 1.0, rows[k], p)
            tight[released], side[released] = tight[k], side[k]
            goal[released], y[released] = goal[k], y[k]
    return UNCERTIFIED


@kernel
def dual_simplex(
    W: Floats,
    Wt: Floats,
    V: Floats,
    correlations: Floats,
    weights: Floats,
    means: Floats,
    eta: Floats,
    mu: float,
    kappa: float,
) -> tuple[Floats, Ints]:
    """Solve the program for each row of V, scaled to mean square one.

    `correlations` holds W'V/n and `means` the column means to remove. Empty `weights` mean
    all ones, and then the problems share their Gram rows. Returns solutions and statuses.
    """
    n, p = W.shape
    m, capacity = p + n + 1, min(n, p) + 2
    slots = max(1, min(p, CACHE_ENTRIES // max(p, 1)))
    cache, tags = np.empty((slots, p)), np.full(slots, -1, np.intp)
    columns, rows = np.empty((capacity, m)), np.empty((capacity, p))
    inverse = np.empty((capacity, capacity))
    h, lower, upper, price, w = np.ones(m), np.empty(m), np.empty(m), np.ones(m), np.ones(n)
    lower[m - 1], upper[m - 1] = kappa, np.inf
    price[p : p + n] = 1.0 / np.sqrt(p + 1.0)  # a row of W is that much longer than a Gram row
    coef, status = np.zeros((len(V), p)), np.empty(len(V), np.intp)
    for b in range(len(V)):
        if len(weights):
            assign(w, 1.0, weights[b], n)
            tags[:] = -1
        for j in range(p):
            h[j], lower[j], upper[j] = correlations[b, j], -eta[b], eta[b]
        for i in range(n):
            bound = mu if w[i] > 0 else np.inf
            h[p + i], lower[p + i], upper[p + i] = V[b, i], -bound, bound
        status[b] = _solve(
            W, Wt, w, means[b], h, lower, upper, price, cache, tags, columns, rows, inverse,
            coef[b],
        )  # fmt: skip
    return coef, status
