/**
 * Timestamps as doubles. Microseconds since 1970 are exact from 1685 to 2255, and beyond that lie up to 32 apart by the
 * year 9999. There a time is rounded down, so never into the next day, and read back as the roundest time that would
 * give its double. That keeps every whole millisecond, and the 23:59:59.999999 with which warehouses mark no end.
 */

export function packTime(microseconds: bigint): number {
  const near = Number(microseconds);
  return Number.isSafeInteger(near) || BigInt(near) <= microseconds ? near : neighbour(near, -1);
}

export function unpackTime(time: number): bigint {
  const least = BigInt(Math.floor(time));
  if (Math.abs(time) <= Number.MAX_SAFE_INTEGER) return least;
  const next = BigInt(neighbour(time, 1));
  const millisecond = -floorDivide(-least, 1000n) * 1000n;
  if (millisecond < next) return millisecond;
  return next % 1_000_000n === 0n ? next - 1n : least;
}

function floorDivide(value: bigint, by: bigint): bigint {
  return value / by - (value % by < 0n ? 1n : 0n);
}

const double = new Float64Array(1);
const bits = new BigInt64Array(double.buffer);

function neighbour(value: number, direction: 1 | -1): number {
  double[0] = value;
  bits[0] += BigInt(direction * Math.sign(value));
  return double[0];
}
