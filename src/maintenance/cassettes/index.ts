import type {HarEntry} from '../../har/format';
import {dateAt} from '../../support/clock';
import {asError} from '../../support/errors';
import {lazyModule} from '../../support/lazy';
import {goVcr} from './go-vcr';
import {asHarEntry, dateOf, fieldsOf, type Interaction} from './interaction';
import {nock} from './nock';
import {rubyVcr} from './ruby-vcr';
import {vcrpy} from './vcrpy';
import type * as YamlModule from './yaml';

const yamlModule = lazyModule<typeof YamlModule>(`${__dirname}/yaml`);

/** The first that knows a file reads it. */
const FORMATS = [nock, rubyVcr, vcrpy, goVcr];

function documentOf(text: string): unknown {
  if (/^(?:"?(?:http_)?interactions"?:|--- *\{)/m.test(text)) return yamlModule().parseYaml(text);
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/**
 * Each interaction of another recorder's file as a HAR entry, or as the reason why it is unusable. Undefined if the text
 * is no such file. `fileDate` stands in where it has no date at all.
 */
export function readCassette(text: string, fileDate: number): (HarEntry | Error)[] | undefined {
  const document = documentOf(text);
  const format = FORMATS.find(one => one.itemsOf(document));
  if (!format) return undefined;
  const attempt = <T>(work: () => T): T | Error => {
    try {
      return work();
    } catch (error) {
      return asError(error);
    }
  };
  const items = format.itemsOf(document)!.map(item => attempt(() => format.read(fieldsOf(item))));
  const isUsable = (item: Interaction | Error): item is Interaction => !(item instanceof Error);
  let time = (items.filter(isUsable).map(dateOf).find(Boolean) ?? Math.floor(fileDate)) - 1;
  return items.map(item => {
    if (!isUsable(item)) return item;
    // Dates have whole seconds, and servers' clocks differ, but the file's order is that of the requests.
    time = Math.max(time + 1, dateOf(item) || 0);
    return attempt(() => asHarEntry(item, dateAt(time).toISOString()));
  });
}
