import type {Entry} from '../../har/entry';
import {HeaderList} from '../../message/headers';
import {echoedPairs} from './echoed-headers';
import {Translation, Translator} from './translation';
import type {GeneratedValue} from './value';

/**
 * An entry whose answer has the same stand-ins wherever it gives back these values of its own request, or a
 * correlation header. Two answers that differ only in those then compare as equal.
 */
export function neutralized<E extends Entry>(entry: E, values: readonly GeneratedValue[]): E {
  const echoed = echoedPairs(entry, entry.request.headers).map(({was}) => ({
    text: was,
    life: 'passing' as const,
  }));
  if (values.length + echoed.length === 0) return entry;
  const translation = new Translation();
  // These digits are valid in the place of a number, and of a time in any notation.
  [...values, ...echoed].forEach((value, i) => translation.add(value, String(1e12 + i)));

  const {response, conversation} = entry;
  const translator = new Translator([translation], response.headers);
  const {body} = response;
  const messages = new Translator([translation], new HeaderList());
  return {
    ...entry,
    response: {
      ...response,
      headers: translator.headers(),
      trailers: translator.headers(response.trailers),
      body: Buffer.isBuffer(body) && !response.encoded ? translator.buffer(body) : body,
    },
    conversation: conversation?.map(event => ({...event, data: messages.buffer(event.data)})),
  };
}
