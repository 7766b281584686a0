// Sets the date of the thread that loads this before the package. Timers keep their real pace.
const vm = require('node:vm');

const realNow = Date.now;
let shift = 0;
Date.now = () => realNow() + shift;

// The package sees through a replaced Date.now, and asks a new context for an untouched one.
const {runInNewContext} = vm;
vm.runInNewContext = (code, ...rest) => (code === 'Date' ? Date : runInNewContext(code, ...rest));

const setTime = time => void (shift = time - realNow());
if (process.env.SIMULATED_TIME) setTime(Number(process.env.SIMULATED_TIME));

module.exports = {setTime};
