// The counts between which 95% of periods fall when nothing is wrong.

const TAIL = 0.025;
const TAIL_Z = 1.959964;
const LARGEST_SUMMED_MEAN = 300;

// Poisson or negative binomial; for a variance under the mean, normal.
function expectedBand(mean, dispersion) {
  if (mean == null || mean < 0) return [null, null];
  dispersion ??= 1;
  if (dispersion < 1 || mean > LARGEST_SUMMED_MEAN || dispersion > LARGEST_SUMMED_MEAN) {
    return [-TAIL_Z, TAIL_Z].map((z) => Math.max(0, Math.round(nearQuantile(mean, dispersion, z))));
  }
  const excess = dispersion - 1;
  let mass = Math.exp(excess ? (-mean * Math.log1p(excess)) / excess : -mean);
  let [count, total, low] = [0, mass, 0];
  while (total < 1 - TAIL) {
    if (total < TAIL) low = count + 1;
    mass *= (mean + excess * count) / (dispersion * (count + 1));
    total += mass;
    count += 1;
  }
  return [low, count];
}

// Wilson and Hilferty's cube root, for a law with the negative binomial's skewness.
function nearQuantile(mean, dispersion, z) {
  const deviation = Math.sqrt(mean * dispersion);
  if (dispersion < 1 || !deviation) return mean + z * deviation;
  const skew = (2 * dispersion - 1) / deviation;
  const root = Math.max(0, 1 + (skew * z) / 6 - skew ** 2 / 36);
  return mean + ((2 * deviation) / skew) * (root ** 3 - 1);
}
