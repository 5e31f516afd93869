// The formulas of `ts1core/tl1.py`, so that a curve can follow the hand with no server.
// `tests/browser/test_teaching.py` holds them to the library's.

const CRITICAL_BAND = 1e-12;

export const penalty = (x, a) => ((a + 1) * Math.abs(x)) / (a + Math.abs(x));
export const criticalLam = (a) => (a * (a / (a + 1))) / 2;
export const subCriticalThreshold = (lam, a) => lam * ((a + 1) / a);
export const superCriticalThreshold = (lam, a) => Math.sqrt(2 * lam * (a + 1)) - a / 2;

export function regimeOf(lam, a) {
  const critical = criticalLam(a);
  if (Math.abs(lam - critical) <= CRITICAL_BAND * critical) return "critical";
  return lam < critical ? "sub-critical" : "super-critical";
}

export function thresholdValue(lam, a) {
  return (lam <= criticalLam(a) ? subCriticalThreshold : superCriticalThreshold)(lam, a);
}

export function lamForThreshold(t, a) {
  return t <= a / 2 ? t * (a / (a + 1)) : ((a + 2 * t) * ((a + 2 * t) / (a + 1))) / 8;
}

// The objective's minimum away from zero, where it has one.
export function nonzeroBranch(x, lam, a) {
  const total = x + a;
  const sine = Math.sqrt(((6.75 * lam) / total) * (a / total) * ((a + 1) / total));
  const angle = Math.asin(Math.min(sine, 1)) / 3;
  return Math.max(x - (4 / 3) * total * Math.sin(angle) ** 2, 0);
}

// For x ≥ 0, as are the rest.
export const threshold = (x, lam, a) => (x > thresholdValue(lam, a) ? nonzeroBranch(x, lam, a) : 0);

export const objective = (y, x, lam, a) => (y - x) ** 2 / 2 + lam * penalty(y, a);

// Zero, a positive one, or both.
export function localMinima(x, lam, a) {
  const hasTurningPoints = 27 * lam * a * (a + 1) < 4 * (a + x) ** 3;
  const away = hasTurningPoints ? nonzeroBranch(x, lam, a) : 0;
  return [...(x <= subCriticalThreshold(lam, a) ? [0] : []), ...(away > 0 ? [away] : [])];
}

// The size that the penalty charges `cost` for, which is under a + 1.
export const sizeAt = (cost, a) => (a * cost) / (a + 1 - cost);

// The thresholds of ℓ1, ℓ0 and ℓ½, from their cut at t upwards.
export const RIVALS = {
  soft: (x, t) => x - t,
  hard: (x) => x,
  half(x, t) {
    const angle = Math.acos((t / x) ** 1.5 / Math.SQRT2);
    return (2 / 3) * x * (1 + Math.cos((2 * (Math.PI - angle)) / 3));
  },
};
