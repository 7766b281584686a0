import {parameterOf} from '../message/media-type';
import {byAction, type Call, type Dialect, type GeneratedRule} from './dialect';

const ENVELOPE = /^[^<]{0,10}(?:<[?!][^>]*>\s*){0,5}<(?:[\w.-]+:)?Envelope[\s>]/;
const FIRST_IN_BODY = /<(?:[\w.-]+:)?Body(?:\s[^<>]*)?>\s*<([\w.:-]+)/;

function actionOf({method, headers, body}: Call): string | undefined {
  if (method !== 'POST' || !(headers.has('soapaction') || ENVELOPE.test(body))) return undefined;
  const named = headers.get('soapaction') ?? parameterOf(headers.get('content-type'), 'action');
  return named?.replaceAll('"', '') || (FIRST_IN_BODY.exec(body)?.[1] ?? '');
}

const PREFIX = String.raw`(?:[\w.-]{1,20}:)?`;
const passing = (source: string): GeneratedRule => ({life: 'passing', pattern: new RegExp(source, 'g')});
const contentOf = (names: string): string =>
  String.raw`(?<=<${PREFIX}(?:${names})(?:\s[^<>]{0,400})?>)[^<>]+(?=</)`;
/** The body may have elements of the same names, which are data. */
const IN_HEADER = String.raw`(?=[^]*</${PREFIX}Header>)`;

/** Of WS-Security and WS-Addressing. A password counts unless it is a digest, which is new each time. */
const HEADER_VALUES = [
  contentOf('Nonce|Created|Expires|DigestValue|SignatureValue|MessageID'),
  String.raw`(?<=#PasswordDigest["']>)[^<>]+`,
  String.raw`(?<=\s${PREFIX}Id=["']|\sURI=["']#)[^"'<>]+`,
].map(source => passing(source + IN_HEADER));

export const soap: Dialect = {
  ...byAction(actionOf),
  generatedIn: ({body}) => /<([\w.-]+:)?(Security|MessageID)[\s>]/.test(body) && HEADER_VALUES,
  operationHeaders: /^soapaction$/,
};
