/** A repeatable source of choices. FUZZ_SEED shifts every seed, for a search beyond the suite's own cases. */
function seeded(seed) {
  let state = ((seed + Number(process.env.FUZZ_SEED ?? 0) * 7919) % 2147483646) + 1;
  const below = limit => Math.floor(((state = (state * 48271) % 2147483647) / 2147483647) * limit);
  // The first values of a small seed are small too.
  for (let skipped = 0; skipped < 3; skipped++) below(1);
  const pick = list => list[below(list.length)];
  const bytes = length => Buffer.from(Array.from({length}, () => below(256)));
  const shuffle = list =>
    list
      .map(item => [below(1e9), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item);
  return {below, pick, bytes, shuffle};
}

module.exports = {seeded};
