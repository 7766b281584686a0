import {letTicksThrough} from './internals/fake-timers';
import {clearInterval, hostProcess, setInterval} from './timers';

/* sinon fakes `process.nextTick` by default, and without it no socket in the process connects, reads or closes. */

/** Nothing announces that a fake has been installed. */
const CHECK_MS = 50;

// oxlint-disable-next-line typescript/unbound-method -- it is looked at, not called
export const releaseHeldTicks = (): void => letTicksThrough(hostProcess.nextTick);

/** Returns the way to stop. */
export function keepReleasingHeldTicks(): () => void {
  const timer = setInterval(releaseHeldTicks, CHECK_MS).unref();
  return () => clearInterval(timer);
}
