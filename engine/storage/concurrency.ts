const AT_ONCE = 32;

/** The result for each item, in order. Some are under way at once, as each object takes a request. */
export async function* someAtATime<Item, Result>(
  items: readonly Item[],
  compute: (item: Item) => Promise<Result>,
): AsyncIterable<Result> {
  for (let first = 0; first < items.length; first += AT_ONCE) {
    // All settle first, so that the error is that of the first bad item, and not of the quickest.
    for (const outcome of await Promise.allSettled(items.slice(first, first + AT_ONCE).map(compute))) {
      if (outcome.status === "rejected") throw outcome.reason;
      yield outcome.value;
    }
  }
}

export async function mapSomeAtATime<Item, Result>(
  items: readonly Item[],
  compute: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for await (const result of someAtATime(items, compute)) results.push(result);
  return results;
}
