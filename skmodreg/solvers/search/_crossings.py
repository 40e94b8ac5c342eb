"""Finding where a long step ends, by weighted selection: linear time, without a sort."""

from ..runtime import as_variable, in_place
from ._lanes import unsigned
from ._node import Records, record_type

#: After `step` along an edge the residual in `slot` changes sign, and the
#: loss's slope grows by `rise`.
CROSSING = record_type("slot", "step rise")


@in_place
def select(crossings: Records, count: int, needed: float) -> int:
    """Bring the nearest crossings forward until their rises reach `needed`; return the last."""
    low, high = as_variable(0), count - 1
    while high - low > 24:
        _swap(crossings, (low + high) // 2, high)
        pivot, middle, rise = crossings[high].step, low, 0.0
        for k in range(low, high):
            if crossings[k].step < pivot or (crossings[k].step == pivot and k & 1):
                rise += crossings[k].rise
                _swap(crossings, k, middle)
                middle += 1
        _swap(crossings, middle, high)
        if rise >= needed:
            high = middle - 1
        elif rise + crossings[middle].rise >= needed or middle == high:
            return middle
        else:
            needed, low = needed - rise - crossings[middle].rise, middle + 1
    while low < high:  # few are left, and seldom more than two are needed
        nearest, step = low, crossings[low].step
        for k in range(low + 1, high + 1):
            own = crossings[unsigned(k)].step
            nearest, step = k if own < step else nearest, min(own, step)
        _swap(crossings, low, nearest)
        needed -= crossings[low].rise
        if needed <= 0:
            break
        low += 1
    return low


@in_place
def _swap(crossings: Records, i: int, j: int) -> None:
    a, b = crossings[unsigned(i)], crossings[unsigned(j)]
    a.slot, b.slot = b.slot, a.slot
    a.step, b.step = b.step, a.step
    a.rise, b.rise = b.rise, a.rise
