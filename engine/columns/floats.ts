/**
 * Narrow floats as the doubles that they were written from: the shortest decimal that rounds to each. So 0.1 in a
 * 32-bit column is the 0.1 of a CSV file or of SQL, and not 0.10000000149. No two floats give one double.
 */

/** All exact, so that one product or quotient with a whole number rounds as parsing its text would. */
const POWERS = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
const [LEAST_QUICK, MOST_QUICK] = [1e-13, 1e22];
/** They tell any two 32-bit floats apart. */
const MOST_DIGITS = 9;

/** In place. */
export function shortenFloats(values: Float64Array): Float64Array {
  for (let i = 0; i < values.length; i++) values[i] = shortFloat(values[i]);
  return values;
}

export function shortFloat(value: number): number {
  const size = Math.abs(value);
  // Rounding to six digits finds any decimal of six or fewer.
  if (size >= LEAST_QUICK && size < MOST_QUICK) return shortest(value, 6, isFloat);
  for (let digits = 1; digits <= MOST_DIGITS && size > 0 && size < Infinity; digits++) {
    const near = Number(value.toPrecision(digits));
    if (isFloat(near, value)) return near;
  }
  return value;
}

function isFloat(near: number, value: number): boolean {
  return Math.fround(near) === value;
}

/** Of a 16-bit float. Whole numbers stay, as three digits would move them. */
export function shortHalf(value: number): number {
  if (Number.isInteger(value) || !Number.isFinite(value)) return value;
  let step = 2 ** -24;
  while (step * 2048 <= Math.abs(value) && step < 1) step *= 2;
  // Below a power of two the steps are half as long.
  const isEdge = Math.abs(value) === step * 1024 && step > 2 ** -24;
  return shortest(value, 1, (near) => {
    const gap = Math.abs(near) - Math.abs(value);
    return gap < step / 2 && gap > -step / (isEdge ? 4 : 2);
  });
}

export function halfFromBits(bits: number): number {
  const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
  if (exponent === 31) return fraction === 0 ? sign * Infinity : Number.NaN;
  return sign * (exponent === 0 ? fraction : 1024 + fraction) * 2 ** (Math.max(1, exponent) - 25);
}

function shortest(value: number, leastDigits: number, roundsBack: (near: number, value: number) => boolean): number {
  const size = Math.abs(value);
  let exponent = 0;
  if (size >= 1) while (size >= POWERS[exponent + 1]) exponent++;
  else while (size * POWERS[-exponent] < 1) exponent--;
  for (let shift = leastDigits - 1 - exponent; shift < MOST_DIGITS - exponent; shift++) {
    const near =
      shift >= 0 ? halfEven(value * POWERS[shift]) / POWERS[shift] : halfEven(value / POWERS[-shift]) * POWERS[-shift];
    if (roundsBack(near, value)) return near;
  }
  return value;
}

function halfEven(value: number): number {
  const whole = Math.floor(value + 0.5);
  return whole - value === 0.5 ? whole - (whole & 1) : whole;
}
