"""From one range's I and Q to how far its echo has travelled, frame by frame.

The points lie on a circle about the clutter, or on a short arc of one, or in a cloud. One curve serves for all three:
A (x*x + y*y) + B x + C y + D = 0, which is a line where A is 0. Taubin's fit finds it with no pull towards a small
circle. Each step then counts for its length along the curve, in the echo's own counts. So noise stays as small as it
is, where an angle would make it as large as a breath, and no cycle can slip.
"""

from ...buffers import SCRATCH, clear16
from ...dsp.integers import square_root
from ...viper import const, halfwords, micropython, ptr16, ptr32

_POINTS = const(64)  # that the fit is made to
_POINTS_A_SECOND = const(8)
_APART = const(2)  # a point must be 2**-2 of the spread from the last, so that a held breath does not crowd out the arc
_UNIT = const(1 << 12)

# Words of SCRATCH. The moments are those of (curvature, x, y), about their means.
_MEAN_X = const(0)
_MEAN_Y = const(1)
_SHIFT = const(2)  # a point times 2**6, shifted right by this, is within +-2**9 of the mean
_RADIUS = const(3)  # root mean square, at that scale
_MOMENTS = const(4)  # cc, cx, cy, xx, xy, yy: each within +-2**13, plus _BIAS
_BIAS = const(1 << 14)


@micropython.viper
def _moments(points: ptr16, count: int, out: ptr32) -> object:
    mean_x = mean_y = extent = shift = power = 0
    for i in range(0, 2 * count, 2):
        mean_x += points[i]
        mean_y += points[i + 1]
    mean_x //= count
    mean_y //= count
    for i in range(2 * count):
        x = points[i] - (mean_y if i & 1 else mean_x)
        extent |= x if x > 0 else 0 - x
    while extent >> shift >= 8:
        shift += 1
    for i in range(2 * count):
        x = points[i] - (mean_y if i & 1 else mean_x) << 6 >> shift
        power += x * x
    power //= count
    radius = int(square_root(power)) + 1
    cc = cx = cy = xx = xy = yy = 0
    for i in range(0, 2 * count, 2):
        x = points[i] - mean_x << 6 >> shift
        y = points[i + 1] - mean_y << 6 >> shift
        # Taubin divides by twice the radius. Three times leans towards a circle, which suits a cloud.
        c = (x * x + y * y - power) // (3 * radius)  # under 2**11, since no point is over 8 radii out
        cc += c * c
        cx += c * x
        cy += c * y
        xx += x * x
        xy += x * y
        yy += y * y
    unit = ((cc + xx + yy) >> 13) + 1
    out[_MEAN_X] = mean_x
    out[_MEAN_Y] = mean_y
    out[_SHIFT] = shift
    out[_RADIUS] = radius
    out[_MOMENTS] = cc // unit + _BIAS + 1  # the 1 keeps the matrix from being singular twice over
    out[_MOMENTS + 1] = cx // unit + _BIAS
    out[_MOMENTS + 2] = cy // unit + _BIAS
    out[_MOMENTS + 3] = xx // unit + _BIAS + 1
    out[_MOMENTS + 4] = xy // unit + _BIAS
    out[_MOMENTS + 5] = yy // unit + _BIAS + 1


class Demodulator:
    """Allocates nothing."""

    def __init__(self) -> None:
        self.points = halfwords(2 * _POINTS)
        self.reset()

    def reset(self) -> None:
        clear16(self.points, 2 * _POINTS)
        self._count = self._spread = self._mean_x = self._mean_y = 0
        self._a, self._b, self._c = _UNIT, _UNIT // 4, _UNIT // 3  # the curve, in terms of the scaled points
        self._x = self._y = -1  # the last sample; none yet
        self._normal_x, self._normal_y = 1 << 9, 0
        self._fitted = False  # this second

    def forget(self) -> None:
        """The echo has changed: the fit starts again from the next second's points."""
        self._count = self._spread = 0

    def fit(self, frames: ptr16, at: int, count: int, stride: int, silent: bool) -> None:
        """Takes in `count` frames whose first I is at `at`. `silent` says that there has long been only noise."""
        self._collect(frames, at, count, stride)
        _moments(self.points, min(self._count, _POINTS), SCRATCH)
        self._mean_x, self._mean_y = SCRATCH[_MEAN_X], SCRATCH[_MEAN_Y]
        self._spread = (SCRATCH[_RADIUS] << SCRATCH[_SHIFT] >> 6) + 1
        if silent:  # steps round a circle in noise would add up to a random walk, so the curve must be a line
            SCRATCH[_MOMENTS] = _BIAS + (1 << 13)
            SCRATCH[_MOMENTS + 1] = SCRATCH[_MOMENTS + 2] = _BIAS
            self._a = 0
        self._solve()
        self._fitted = True

    def _collect(self, frames: ptr16, at: int, count: int, stride: int) -> None:
        points = self.points
        for i in range(_POINTS_A_SECOND):
            k = at + i * count // _POINTS_A_SECOND * stride
            last = 2 * ((self._count - 1) % _POINTS)
            if not i or abs(frames[k] - points[last]) + abs(frames[k + 1] - points[last + 1]) >= self._spread >> _APART:
                last = 2 * (self._count % _POINTS)
                points[last], points[last + 1] = frames[k], frames[k + 1]
                self._count += 1 if self._count < 2 * _POINTS - 1 else 1 - _POINTS

    def _solve(self) -> None:
        """The moments' least eigenvector, by inverse iteration from the last. That keeps the motion's sign too."""
        m = SCRATCH
        cc, cx, cy = m[_MOMENTS] - _BIAS, m[_MOMENTS + 1] - _BIAS, m[_MOMENTS + 2] - _BIAS
        xx, xy, yy = m[_MOMENTS + 3] - _BIAS, m[_MOMENTS + 4] - _BIAS, m[_MOMENTS + 5] - _BIAS
        aa, bb, ee = xx * yy - xy * xy, cc * yy - cy * cy, cc * xx - cx * cx  # the adjugate
        ab, ae, be = cy * xy - cx * yy, cx * xy - cy * xx, cx * cy - cc * xy
        unit = (max(max(abs(aa), abs(bb)), max(abs(ee), max(abs(ab), max(abs(ae), abs(be))))) >> 15) + 1
        for _ in range(2):
            a = aa // unit * self._a + ab // unit * self._b + ae // unit * self._c
            b = ab // unit * self._a + bb // unit * self._b + be // unit * self._c
            c = ae // unit * self._a + be // unit * self._b + ee // unit * self._c
            size = max(abs(a), max(abs(b), abs(c))) // _UNIT + 1
            if size > 1:
                self._a, self._b, self._c = a // size, b // size, c // size

    @micropython.viper
    def project(self, frames: ptr16, at: int, count: int, stride: int, steps: ptr32) -> object:
        """Fills `steps`, in 1/16 count. In a second with no fit(), they are all along the last tangent."""
        fitted = bool(self._fitted)
        a = int(self._a)
        span = 3 * int(self._spread)
        nx = int(self._normal_x)
        ny = int(self._normal_y)
        x = int(self._x)
        y = int(self._y)
        if x < 0:
            x = frames[at]
            y = frames[at + 1]
        for i in range(count):
            dx = frames[at] - x
            dy = frames[at + 1] - y
            if fitted:  # the curve's normal, midway through the step
                nx = a * (2 * (x - int(self._mean_x)) + dx) // span + int(self._b)
                ny = a * (2 * (y - int(self._mean_y)) + dy) // span + int(self._c)
            x += dx
            y += dy
            while (nx if nx > 0 else 0 - nx) | (ny if ny > 0 else 0 - ny) >= 1 << 10:
                nx >>= 1
                ny >>= 1
            steps[i] = (nx * dy - ny * dx) * 8 // (int(square_root(nx * nx + ny * ny)) + 1) * 2
            at += stride
        self._x = x
        self._y = y
        self._normal_x = nx
        self._normal_y = ny
        self._fitted = False
