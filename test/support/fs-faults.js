const fs = require('node:fs');
const {afterTest} = require('./cleanup');

/** For this test, `fs[name]` fails with `code`, `times` times, where `applies` to its arguments. */
function failing(name, code, {times = Infinity, applies = () => true} = {}) {
  const original = fs[name];
  const fault = {count: 0, end: () => void (fs[name] = original)};
  fs[name] = (...args) => {
    if (fault.count >= times || !applies(...args)) return original(...args);
    fault.count++;
    throw Object.assign(new Error(`${code}: ${name}`), {code});
  };
  afterTest(fault.end);
  return fault;
}

module.exports = {failing};
