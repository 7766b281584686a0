import type {HeaderList} from '../message/headers';
import {parameterOf} from '../message/media-type';
import {demand} from './demand';
import {textOf} from './read';

/** A part as HAR's `params` has it. */
export interface Param {
  name?: string;
  value?: string;
  fileName?: string;
  contentType?: string;
}

const OWN_BOUNDARY = 'hcp-import-boundary';
const UNSAVED = 'a part of its multipart body was not saved whole';

/** Tools leave a file's content out, or mangle what is not text. */
const looksWhole = ({value, fileName}: Param): boolean =>
  typeof value === 'string' && !value.includes('\ufffd') && !(fileName && ['', '(binary)'].includes(value));

const isText = ({fileName, contentType}: Param): boolean =>
  !fileName || /^text\/|json|xml/i.test(textOf(contentType));

/** The body that `params` describes. Throws if a part may have lost something. */
export function multipartOf(params: Param[], headers: HeaderList): Buffer {
  demand(
    params.every(param => param && looksWhole(param)),
    UNSAVED,
  );
  const type = headers.get('content-type')!;
  const boundary = parameterOf(type, 'boundary') ?? OWN_BOUNDARY;
  if (boundary === OWN_BOUNDARY) headers.set('Content-Type', `${type}; boundary=${boundary}`);
  const quoted = (text: unknown): string => `"${textOf(text).replace(/["\r\n]/g, encodeURIComponent)}"`;
  const parts = params.map(({name, value, fileName, contentType}) =>
    [
      `--${boundary}`,
      `Content-Disposition: form-data; name=${quoted(name)}${fileName ? `; filename=${quoted(fileName)}` : ''}`,
      ...(contentType ? [`Content-Type: ${textOf(contentType)}`] : []),
      '',
      value,
    ].join('\r\n'),
  );
  const body = Buffer.from([...parts, `--${boundary}--`, ''].join('\r\n'));
  demand(params.every(isText) || Number(headers.get('content-length')) === body.length, UNSAVED);
  return body;
}
