/**
 * Narrow floats as the doubles that they were written from: the shortest decimal that rounds to each. So 0.1 in a
 * 32-bit column is the 0.1 of a CSV file or of SQL, and not 0.10000000149. No two floats give one double.
 */

/** All exact, so that one product or quotient with a whole number rounds as parsing its text would. */
const POWERS = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
const [LEAST_QUICK, MOST_QUICK] = [1e-13, 1e22];

/** In place. */
export function shortenFloats(values: Float64Array): Float64Array {
  for (let i = 0; i < values.length; i++) values[i] = shortFloat(values[i]);
  return values;
}

export function shortFloat(value: number): number {
  const size = Math.abs(value);
  if (!(size >= LEAST_QUICK && size < MOST_QUICK)) return shortest(value, (near) => Math.fround(near) === value);
  let exponent = 0;
  if (size >= 1) while (size >= POWERS[exponent + 1]) exponent++;
  else while (size * POWERS[-exponent] < 1) exponent--;
  // Rounding to six digits finds any decimal of six or fewer, and nine always suffice.
  for (let shift = 5 - exponent; shift < 9 - exponent; shift++) {
    const near =
      shift >= 0 ? halfEven(value * POWERS[shift]) / POWERS[shift] : halfEven(value / POWERS[-shift]) * POWERS[-shift];
    if (Math.fround(near) === value) return near;
  }
  return value;
}

/** Of a 16-bit float. Whole numbers stay, as three digits would move them. */
export function shortHalf(value: number): number {
  if (Number.isInteger(value)) return value;
  let step = 2 ** -24;
  while (step * 2048 <= Math.abs(value) && step < 1) step *= 2;
  // Below a power of two the steps are half as long.
  const isEdge = Math.abs(value) === step * 1024 && step > 2 ** -24;
  return shortest(value, (near) => {
    const gap = Math.abs(near) - Math.abs(value);
    return gap < step / 2 && gap > -step / (isEdge ? 4 : 2);
  });
}

export function halfFromBits(bits: number): number {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction === 0 ? sign * Infinity : Number.NaN;
  return sign * (exponent === 0 ? fraction : 1024 + fraction) * 2 ** (Math.max(1, exponent) - 25);
}

function shortest(value: number, roundsBack: (near: number) => boolean): number {
  for (let digits = 1; digits <= 9 && value !== 0 && Number.isFinite(value); digits++) {
    const near = Number(value.toPrecision(digits));
    if (roundsBack(near)) return near;
  }
  return value;
}

function halfEven(value: number): number {
  const whole = Math.floor(value + 0.5);
  return whole - value === 0.5 ? whole - (whole & 1) : whole;
}
