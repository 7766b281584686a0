import {parameterOf} from '../message/media-type';
import {byAction, type Call, type Dialect} from './dialect';

const ENVELOPE = /^[^<]{0,10}(?:<[?!][^>]*>\s*){0,5}<(?:[\w.-]+:)?Envelope[\s>]/;
const FIRST_IN_BODY = /<(?:[\w.-]+:)?Body(?:\s[^<>]*)?>\s*<([\w.:-]+)/;

function actionOf({method, headers, body}: Call): string | undefined {
  if (method !== 'POST' || !(headers.has('soapaction') || ENVELOPE.test(body))) return undefined;
  const named = headers.get('soapaction') ?? parameterOf(headers.get('content-type'), 'action');
  return named?.replaceAll('"', '') || (FIRST_IN_BODY.exec(body)?.[1] ?? '');
}

export const soap: Dialect = {
  ...byAction(actionOf),
  operationHeaders: /^soapaction$/,
};
