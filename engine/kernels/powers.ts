const [LEAST_POWER, MOST_POWER] = [-326, 308];
let powers: BigInt64Array | undefined;

/** The powers of ten, as assembly/decimals.ts describes them. */
export function powersOfTen(): BigInt64Array {
  powers ??= BigInt64Array.from(
    Array.from({ length: MOST_POWER - LEAST_POWER + 1 }).flatMap((_, at) => {
      const [power, raise] = [BigInt(LEAST_POWER + at), 1200n];
      const raised = power < 0n ? (1n << raise) / 10n ** -power : (10n ** power) << raise;
      const spare = BigInt(raised.toString(2).length - 64);
      return [raised >> spare, spare - raise];
    }),
  );
  return powers;
}
