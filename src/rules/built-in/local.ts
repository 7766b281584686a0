import fs from 'node:fs';
import path from 'node:path';
import type * as MimeTypesModule from 'mime-types';
import {percentDecode} from '../../message/url';
import {lazyModule} from '../../support/lazy';
import {OptionError} from '../../support/option-checks';
import type {Matcher} from '../matcher';
import type {Rule} from '../rule';

const mimeTypesModule = lazyModule<typeof MimeTypesModule>('mime-types');

/** The file for a request path, unless there is none within `root`, links included. */
function fileWithin(root: string, requestPath: string): string | undefined {
  try {
    let file = path.join(root, Buffer.from(percentDecode(requestPath), 'latin1').toString());
    if (fs.statSync(file).isDirectory()) file = path.join(file, 'index.html');
    const real = fs.realpathSync(file);
    return real.startsWith(path.join(fs.realpathSync(root), path.sep)) && fs.statSync(real).isFile()
      ? real
      : undefined;
  } catch {
    return undefined;
  }
}

/** Answers from a file, or from a folder. With a pattern such as `/static/*`, the `*` is the path within it. */
export function mapLocal(match: Matcher, fileOrFolder: string): Rule {
  const root = path.resolve(fileOrFolder);
  if (!fs.existsSync(root)) throw new OptionError(`rules.mapLocal: there is no file or folder ${root}.`);
  const prefix =
    typeof match === 'string'
      ? (/^(?:\w+:\/\/)?[^/]*(\/[^*]*)\*$/.exec(match)?.[1] ?? '').replace(/[^/]*$/, '')
      : '';
  return {
    name: 'mapLocal',
    match,
    request(request) {
      const rest = request.path.startsWith(prefix) ? request.path.slice(prefix.length) : request.path;
      const file = fs.statSync(root).isDirectory() ? fileWithin(root, rest) : root;
      if (!file) return {status: 404, body: 'Not found\n'};
      const {contentType} = mimeTypesModule();
      const headers = {
        'Content-Type': contentType(path.extname(file)) || 'application/octet-stream',
        'Content-Length': fs.statSync(file).size,
      };
      // Opened only if it is read, which for HEAD it is not.
      return {
        headers,
        body: {[Symbol.asyncIterator]: () => fs.createReadStream(file)[Symbol.asyncIterator]()},
      };
    },
  };
}
