// exp and log on two lanes at once, each within two units in the last place.

// Constants are read from memory, where V8 would otherwise rebuild each one inside the loop.
const CONSTANTS = memory.data<f64>([
  -700.0, 1.4426950408889634, 6755399441056767.0, 0.6931471803691238, 1.9082149292705877e-10, 1.0, 0.7071067811865476,
]);
const FLOOR: u32 = 0;
const LOG2_E: u32 = 1;
// 1.5 * 2^52 + 1023: adding it rounds to an integer, and leaves that integer's biased exponent in the low bits.
const ROUNDER: u32 = 2;
const LN2_HIGH: u32 = 3;
const LN2_LOW: u32 = 4;
const ONE: u32 = 5;
const ROOT_HALF: u32 = 6;

// 1 / n!, for n from 2 to 13.
const EXP_TERMS = memory.data<f64>([
  1.0 / 2,
  1.0 / 6,
  1.0 / 24,
  1.0 / 120,
  1.0 / 720,
  1.0 / 5040,
  1.0 / 40320,
  1.0 / 362880,
  1.0 / 3628800,
  1.0 / 39916800,
  1.0 / 479001600,
  1.0 / 6227020800.0,
]);

// 2 / n, for odd n from 3 to 21.
const LOG_TERMS = memory.data<f64>([
  2.0 / 3,
  2.0 / 5,
  2.0 / 7,
  2.0 / 9,
  2.0 / 11,
  2.0 / 13,
  2.0 / 15,
  2.0 / 17,
  2.0 / 19,
  2.0 / 21,
]);

function constant(table: usize, index: u32): v128 {
  return v128.load64_splat(table + 8 * index);
}

export function ones(): v128 {
  return constant(CONSTANTS, ONE);
}

// terms[index] + x * terms[index + 1]
function pair(terms: usize, index: u32, x: v128): v128 {
  return f64x2.add(constant(terms, index), f64x2.mul(x, constant(terms, index + 1)));
}

// The cubic with coefficients terms[index..index + 3], given x and its square.
function cubic(terms: usize, index: u32, x: v128, x2: v128): v128 {
  return f64x2.add(inline.always(pair(terms, index, x)), f64x2.mul(x2, inline.always(pair(terms, index + 2, x))));
}

// exp(x) for x <= 700, as 2^k * exp(r) with |r| <= ln(2) / 2. Below -700 it gives exp(-700).
export function expLanes(negative: v128): v128 {
  const x = f64x2.pmax(negative, constant(CONSTANTS, FLOOR));
  const rounded = f64x2.add(f64x2.mul(x, constant(CONSTANTS, LOG2_E)), constant(CONSTANTS, ROUNDER));
  const k = f64x2.sub(rounded, constant(CONSTANTS, ROUNDER));
  const r = f64x2.sub(
    f64x2.sub(x, f64x2.mul(k, constant(CONSTANTS, LN2_HIGH))),
    f64x2.mul(k, constant(CONSTANTS, LN2_LOW)),
  );
  const r2 = f64x2.mul(r, r);
  const r4 = f64x2.mul(r2, r2);
  const high = f64x2.add(
    inline.always(cubic(EXP_TERMS, 4, r, r2)),
    f64x2.mul(r4, inline.always(cubic(EXP_TERMS, 8, r, r2))),
  );
  const tail = f64x2.add(inline.always(cubic(EXP_TERMS, 0, r, r2)), f64x2.mul(r4, high));
  return f64x2.mul(f64x2.add(ones(), f64x2.add(r, f64x2.mul(r2, tail))), i64x2.shl(rounded, 52));
}

// log(x) for x >= 1, as k * ln(2) + 2 * atanh((m - 1) / (m + 1)), where x = 2^k * m and m is within a factor
// sqrt(2) of 1.
export function logLanes(x: v128): v128 {
  const exponent = i64x2.shr_u(i64x2.sub(x, constant(CONSTANTS, ROOT_HALF)), 52);
  const m = i64x2.sub(x, i64x2.shl(exponent, 52));
  const k = f64x2.sub(i64x2.add(constant(CONSTANTS, ROUNDER), exponent), constant(CONSTANTS, ROUNDER));
  const s = f64x2.div(f64x2.sub(m, ones()), f64x2.add(m, ones()));
  const z = f64x2.mul(s, s);
  const z2 = f64x2.mul(z, z);
  const z4 = f64x2.mul(z2, z2);
  const high = f64x2.add(
    inline.always(cubic(LOG_TERMS, 4, z, z2)),
    f64x2.mul(z4, inline.always(pair(LOG_TERMS, 8, z))),
  );
  const tail = f64x2.mul(f64x2.mul(s, z), f64x2.add(inline.always(cubic(LOG_TERMS, 0, z, z2)), f64x2.mul(z4, high)));
  const small = f64x2.add(f64x2.add(f64x2.add(s, s), tail), f64x2.mul(k, constant(CONSTANTS, LN2_LOW)));
  return f64x2.add(f64x2.mul(k, constant(CONSTANTS, LN2_HIGH)), small);
}
