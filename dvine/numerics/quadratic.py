"""The step of a trust-region method: maximise a quadratic in a few variables over a box.

The model is  g'x + x'Hx / 2,  and need not be concave. At its maximum each variable is at its
lower end, at its upper end, or free, and the free ones are at their Newton point. With k variables
that makes 3**k faces of the box to try, so the maximum can be found exactly.
"""

from dvine.common.arrays import Array
from dvine.numerics.compiler import routine

_FREE, _LOW = 0, 1  # A face is a number with one ternary digit for each variable.


@routine
def best_step(k: int, model: Array, box: Array, radius: float, step: Array, work: Array) -> float:
    """Write the best step in k variables, and return the model's value there.

    Row i of `model` is row i of H, and then g[i] in column k. Row i of `box` holds the ends for
    variable i, around 0; they are cut to `radius`. `work` has the shape of `model`.
    """
    best = 0.0
    for i in range(k):
        step[i] = 0.0
    for face in range(3**k):
        if _solve_on(face, k, model, box, radius, work):
            gain = 0.0
            for i in range(k):
                slope = model[i, k]
                for j in range(k):
                    slope += 0.5 * model[i, j] * work[j, k]
                gain += slope * work[i, k]
            if gain > best:
                best = gain
                for i in range(k):
                    step[i] = work[i, k]
            if face == 0:  # The Newton point of a concave model, inside the box.
                break
    return best


@routine
def _solve_on(face: int, k: int, model: Array, box: Array, radius: float, work: Array) -> bool:
    """Solve Hx + g = 0 for a face's free variables, by elimination, into column k of `work`.

    Return False unless that is a maximum, and inside the box.
    """
    for i in range(k):
        face, side = face // 3, face % 3
        if side == _FREE:
            for j in range(k + 1):
                work[i, j] = model[i, j]
            for above in range(i):
                factor = work[i, above] / work[above, above]
                for j in range(above + 1, k + 1):
                    work[i, j] -= factor * work[above, j]
            if not work[i, i] < 0.0:
                return False
        else:  # The equation end - x[i] = 0.
            for j in range(i, k):
                work[i, j] = -1.0 if j == i else 0.0
            work[i, k] = max(box[i, 0], -radius) if side == _LOW else min(box[i, 1], radius)
    for i in range(k - 1, -1, -1):
        x = work[i, k]
        for j in range(i + 1, k):
            x += work[i, j] * work[j, k]
        x = work[i, k] = -x / work[i, i]
        if not (box[i, 0] <= x <= box[i, 1] and abs(x) <= radius):
            return False
    return True
