"""The step of a trust-region method in two variables: maximise a quadratic over a rectangle.

The model is  g0 x + g1 y + (h00 x**2 + 2 h01 x y + h11 y**2) / 2,  and need not be concave. Its
maximum is the Newton point or lies on one of the four sides, so it can be found exactly.
"""

from dvine.numerics.compiler import routine

Model = tuple[float, float, float, float, float]  # g0, g1, h00, h01, h11


@routine
def best_step(
    model: Model, x_low: float, x_high: float, y_low: float, y_high: float
) -> tuple[float, float, float]:
    """Return the best (x, y) in a rectangle around the origin, and the model's value there."""
    g0, g1, h00, h01, h11 = model
    determinant = h00 * h11 - h01 * h01
    if h00 < 0.0 and determinant > 0.0:
        x, y = (h01 * g1 - h11 * g0) / determinant, (h01 * g0 - h00 * g1) / determinant
        if x_low <= x <= x_high and y_low <= y <= y_high:
            return x, y, 0.5 * (g0 * x + g1 * y)

    best = (0.0, 0.0, 0.0)
    for side in range(4):
        if side < 2:
            y = y_low if side == 0 else y_high
            x = _best_on_line(g0 + h01 * y, h00, x_low, x_high)
        else:
            x = x_low if side == 2 else x_high
            y = _best_on_line(g1 + h01 * x, h11, y_low, y_high)
        gain = g0 * x + g1 * y + 0.5 * (h00 * x * x + h11 * y * y) + h01 * x * y
        if gain > best[2]:
            best = (x, y, gain)
    return best


@routine
def _best_on_line(slope: float, curvature: float, low: float, high: float) -> float:
    if curvature < 0.0:
        return min(max(-slope / curvature, low), high)
    return high if slope + 0.5 * curvature * (low + high) > 0.0 else low
