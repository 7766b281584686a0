import {OptionError} from '../../support/option-checks';
import {parseDuration, parseRate} from '../../support/units';

function demanded(value: number | undefined, fault: string): number {
  if (value === undefined) throw new OptionError(fault);
  return value;
}

export function millisecondsOf(duration: unknown): number {
  const milliseconds = parseDuration(duration);
  return demanded(
    milliseconds! < 2 ** 31 ? milliseconds : undefined,
    "A delay must be milliseconds, or text such as '2s'.",
  );
}

export const rateOf = (rate: number | string): number =>
  demanded(parseRate(rate), "A rate must be bytes a second, above 0, or text such as '50k'.");
