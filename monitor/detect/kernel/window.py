"""What the values in a tracker's window say of a move at its end."""

from monitor.detect.kernel.memory import Memory, compiled, inlined

SAMPLES = 24
WEAK, STRONG = 0.36, 0.61  # Serial correlation counts from the first of these, and in full from the second.


@inlined
def _median(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))


@compiled
def level(ring: Memory, mask: int, stop: int, length: int) -> float:
    """The mean of running medians of three over the `length` values before the `stop`-th, or a sample."""
    stride = (length + SAMPLES - 1) // SAMPLES | 1  # odd, so that it sees both values of an alternation
    place = stop - 1 - 2 * stride
    newer, older = ring[(place + stride) & mask], ring[place & mask]
    origin = _median(ring[(stop - 1) & mask], newer, older)
    total, taken = 0.0, 1
    while place - stride >= stop - length:
        place -= stride
        value = ring[place & mask]
        total += _median(newer, older, value) - origin
        newer, older, taken = older, value, taken + 1
    return origin + total / taken


@compiled
def wander(ring: Memory, mask: int, stop: int, window: int, length: int, before: float, move: float) -> float:
    """The variance that a move of the last `length` values has from the window's own wander, over its square.

    Fit the best of a step, a ramp and a line, and take what is left as an AR(1) process. Its correlation
    comes from von Neumann's ratio, corrected for the fit.
    """
    total = square = slope = late = ramp = rough = previous = 0.0
    for place in range(window):
        value = min(max((ring[(stop - window + place) & mask] - before) / move, -5.0), 5.0)
        since = max(place + 1 - (window - length), 0)
        total += value
        square += value * value
        slope += value * (place - (window - 1) / 2)
        late += value if since else 0.0
        ramp += value * since
        rough += (value - previous) ** 2 if place else 0.0
        previous = value
    balance, rise = 1 / length + 1 / (window - length), length * (length + 1) / 2
    by_step = (late - total * length / window) ** 2 * balance
    by_ramp = (ramp - total * rise / window) ** 2 / (rise * ((2 * length + 1) / 3 - rise / window))
    by_line = slope * slope * 12 / (window * (window * window - 1))
    left = max(square - total * total / window - max(by_step, by_ramp, by_line), 1e-12)
    correlation = min(1 - rough / left / 2 + 6 / window, 1 - 4 / window)
    weight = min(max((correlation - WEAK) / (STRONG - WEAK), 0.0), 1.0)
    return max(weight * left / window * (1 + correlation) / (1 - correlation) * balance, 1e-300)
