const assert = require('node:assert/strict');
const {collecting, indexing, replaceIn, select, selectBy} = require('../../dist/support/growing-lists');
const {placesOf, seriesOf} = require('../../dist/timeline/places');
const {narrowByHeaders} = require('../../dist/timeline/telling-headers');
const {HeaderList} = require('../../dist/message/headers');
const {seeded} = require('./random');

describe('what is worked out from a list that changes', () => {
  const coloursAmong = collecting(({colour}) => [colour]);
  const placesAfter = indexing(({steps}) => steps.map(({writes}) => writes));
  const red = list => select(list, 'red', ({colour}) => colour === 'red');
  const question = {
    key: {kind: 'read'},
    headers: () => new Map([['x-size', '1']]),
    headersOf: ({size}) => new Map([['x-size', `${size}`]]),
  };
  const VIEWS = [
    red,
    list => selectBy(red(list), 'size', ({size}) => size, 1),
    list => select(list, 'as the first', ({size}) => size === list[0].size),
    list => [...coloursAmong(list)],
    list => placesOf(red(list)),
    seriesOf,
    list => narrowByHeaders(list, question),
    list => [0, 1, 7, 8].map(size => selectBy(list, 'size', item => item.size, size)),
    list => [0, 3, 9].map(writes => [...placesAfter(list, writes)]),
  ];

  for (let seed = 0; seed < 20; seed++)
    it(`is what a copy of the list gives, with seed ${seed}`, () => {
      const random = seeded(seed);
      let startedAt = 0;
      const stepAt = writes => ({writes, repeat: random.below(2), history: `after ${writes}`});
      // Mostly the same, so that a single change can decide whether a header tells answers apart.
      const newAnswer = () => ({
        status: 200,
        headers: new HeaderList(),
        body: Buffer.from(random.below(25) ? 'a' : 'b'),
      });
      const newItem = () => ({
        startedAt: ++startedAt,
        colour: random.pick(['red', 'red', 'red', `shade ${random.below(9)}`]),
        size: random.below(2),
        response: newAnswer(),
        steps: [startedAt >> 2, ...(random.below(9) ? [] : [random.below(30)])].map(stepAt),
      });
      const list = Array.from({length: 40}, newItem);
      for (let turn = 0; turn < 200; turn++) {
        const at = random.below(list.length);
        const alike = {...list[at], startedAt: ++startedAt, response: newAnswer()};
        if (random.below(4) === 0) alike.size = random.below(12);
        if (random.below(5) === 0) list.push(newItem());
        else replaceIn(list, at, random.below(5) ? alike : newItem());
        // Not after each change, so that they add up.
        const view = random.pick(VIEWS);
        assert.deepEqual(view(list), view([...list]));
      }
    });

  it('gives the places of a name, in a short list and a long one', () => {
    for (const length of [10, 100]) {
      const list = Array.from({length}, (_, writes) => ({steps: [{writes}, {writes}, {writes: writes + 2}]}));
      assert.deepEqual([placesAfter(list, 5), placesAfter(list, -1)], [[3, 5], []]);
      replaceIn(list, 4, list[5]);
      assert.deepEqual([placesAfter(list, 5), placesAfter(list, 4)], [[3, 4, 5], [2]]);
    }
  });

  it('looks only at the item that is new', () => {
    const list = Array.from({length: 100}, (_, i) => ({i}));
    let looks = 0;
    const even = () => select(list, 'even', ({i}) => ++looks && i % 2 === 0);
    const before = even();
    replaceIn(list, 50, {i: 1000});
    assert.equal(even(), before);
    assert.deepEqual([looks, before[25]], [101, {i: 1000}]);
  });
});
