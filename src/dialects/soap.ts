import {parameterOf} from '../message/media-type';
import {type Dialect, effectOfAction} from './dialect';

const ENVELOPE = /^[^<]{0,10}(?:<[?!][^>]*>\s*){0,5}<(?:[\w.-]+:)?Envelope[\s>]/;
const FIRST_IN_BODY = /<(?:[\w.-]+:)?Body(?:\s[^<>]*)?>\s*<([\w.:-]+)/;

export const soap: Dialect = {
  effectOf({method, headers, body}) {
    if (method !== 'POST' || !(headers.has('soapaction') || ENVELOPE.test(body))) return undefined;
    const named = headers.get('soapaction') ?? parameterOf(headers.get('content-type'), 'action');
    return effectOfAction(named?.replaceAll('"', '') || (FIRST_IN_BODY.exec(body)?.[1] ?? ''));
  },
  operationHeaders: /^soapaction$/,
};
