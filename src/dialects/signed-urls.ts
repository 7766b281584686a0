import {type Dialect, fieldsNamed} from './dialect';

/** By the parameter that holds the signature: those that are new with each one. */
const SCHEMES: [sign: RegExp, parameters: RegExp][] = [
  [/(^|&)X-(Amz|Goog)-Signature=/i, /^X-(Amz|Goog)-(Signature|Date|Credential|Security-Token)$/i],
  // Version 2 of S3's and Google's, and CloudFront's.
  [/(^|&)(AWSAccessKeyId|GoogleAccessId|Key-Pair-Id)=/, /^(Signature|Expires|Policy|Timestamp)$/],
  // Azure's shared access signatures.
  [/^(?=(.*&)?sv=)(.*&)?sig=/, /^(sig|st|se|skt|ske)$/],
  [/(^|&)oauth_signature=/, /^oauth_(signature|nonce|timestamp)$/],
];

/** The form of a presigned POST to S3 or Google, whose policy holds the time. */
const POLICY_FORM = fieldsNamed(
  'passing',
  /^(Policy|X-(Amz|Goog)-(Signature|Date|Credential|Security-Token))$/i,
);

export const signedUrls: Dialect = {
  generatedIn({query, body, headers}) {
    if (/name="X-(Amz|Goog)-Signature"/i.test(body.slice(0, 16_384))) return [POLICY_FORM];
    const isForm = headers.get('content-type')?.startsWith('application/x-www-form-urlencoded');
    const signed = SCHEMES.filter(([sign]) => sign.test(query) || (isForm && sign.test(body)));
    return signed.map(([, parameters]) => fieldsNamed('passing', parameters));
  },
};
