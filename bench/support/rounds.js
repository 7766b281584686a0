const median = values => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/** Samples each subject once a round, in rotating order, so that a busy spell falls on all alike. */
async function interleave(subjects, rounds, sample) {
  const samples = Object.fromEntries(subjects.map(({name}) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const turn of subjects.keys()) {
      const subject = subjects[(round + turn) % subjects.length];
      samples[subject.name].push(await sample(subject));
    }
  }
  return samples;
}

/** A table of each subject's median, and of its ratios to `baseline` within a round. */
function compare(samples, baseline, unit) {
  const rows = Object.entries(samples).map(([name, values]) => {
    const ratios = values.map((value, round) => Number((value / samples[baseline][round]).toFixed(2)));
    const row = {
      [unit]: Number(median(values).toPrecision(3)),
      [`ratio to ${baseline}`]: median(ratios),
      lowest: Math.min(...ratios),
      highest: Math.max(...ratios),
    };
    return [name, row];
  });
  return Object.fromEntries(rows);
}

module.exports = {median, interleave, compare};
