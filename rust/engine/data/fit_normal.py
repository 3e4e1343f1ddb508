"""Fit the rational functions in src/simd/normal.rs. Needs mpmath; prints the Rust constants."""

import mpmath as mp

mp.mp.dps = 60


def fit(name, points, top, bottom):
    """Least relative error by iterated linear least squares (Sanathanan and Koerner)."""
    weights = [1 / y for _, y in points]
    for _ in range(8):
        rows = [
            [w * x**k for k in range(top + 1)] + [-w * y * x**k for k in range(1, bottom + 1)]
            for (x, y), w in zip(points, weights, strict=True)
        ]
        right = [w * y for (_, y), w in zip(points, weights, strict=True)]
        solution = list(mp.qr_solve(mp.matrix(rows), mp.matrix(right))[0])
        above, below = solution[: top + 1], [mp.mpf(1), *solution[top + 1 :]]
        weights = [1 / (y * mp.polyval(below[::-1], x)) for x, y in points]
    worst = max(
        abs(mp.polyval(above[::-1], x) / mp.polyval(below[::-1], x) / y - 1) for x, y in points
    )
    print(f"// Largest relative error {float(worst):.0e}")
    for part, values in (("TOP", above), ("BOTTOM", below)):
        print(f"const {name}_{part}: [f64; {len(values)}] = {[float(v) for v in values]};")


def quantile_point(z):
    p = mp.ncdf(-z)
    return mp.sqrt(4 - mp.log(4 * p * (1 - p))) - 2, z / (1 - 2 * p)


nodes = [(1 - mp.cos(mp.pi * (k + 0.5) / 90)) / 2 for k in range(90)]
scores = [3 * mp.expm1(t * mp.log(1 + mp.mpf(38) / 3)) for t in nodes]
fit("TAIL", [(z, mp.ncdf(-z) * mp.exp(z * z / 2)) for z in scores], 7, 8)
fit("QUANTILE", [quantile_point(3 * mp.sqrt(mp.expm1(t * mp.log(160)))) for t in nodes], 11, 10)
