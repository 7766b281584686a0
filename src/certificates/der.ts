import type {asn1 as Forge} from 'node-forge';

export type Der = Forge.Asn1;

const UNIVERSAL = 0x00;
const CONTEXT_SPECIFIC = 0x80;

let loaded: typeof Forge | undefined;

/** Only this part of node-forge is loaded: the whole takes far longer than issuing a certificate. */
function asn1(): typeof Forge {
  return (loaded ??= require('node-forge/lib/asn1') as typeof Forge);
}

function element(tagClass: number, tag: number, content: Buffer | Der[]): Der {
  const constructed = Array.isArray(content);
  return asn1().create(tagClass, tag, constructed, constructed ? content : content.toString('latin1'));
}

const universal = (tag: number, content: Buffer | Der[]) => element(UNIVERSAL, tag, content);

export const booleanTrue = () => universal(1, Buffer.of(0xff));
export const integer = (bytes: Buffer) => universal(2, bytes);
export const bitString = (bytes: Buffer, unusedBits = 0) =>
  universal(3, Buffer.concat([Buffer.of(unusedBits), bytes]));
export const octetString = (bytes: Buffer) => universal(4, bytes);
export const nullValue = () => universal(5, Buffer.alloc(0));
export const oid = (dotted: string) =>
  universal(6, Buffer.from(asn1().oidToDer(dotted).getBytes(), 'latin1'));
export const utf8String = (text: string) => universal(12, Buffer.from(text));
export const sequence = (...items: Der[]) => universal(16, items);
export const set = (...items: Der[]) => universal(17, items);

/** `[tag]` in ASN.1: implicit around bytes, explicit around elements. */
export const tagged = (tag: number, content: Buffer | Der[]) => element(CONTEXT_SPECIFIC, tag, content);
export const isTagged = (der: Der, tag: number) => der.tagClass === CONTEXT_SPECIFIC && der.type === tag;

/** RFC 5280 wants UTCTime up to 2049 and GeneralizedTime after it. */
export function time(date: Date): Der {
  return date.getUTCFullYear() < 2050
    ? universal(23, Buffer.from(asn1().dateToUtcTime(date)))
    : universal(24, Buffer.from(asn1().dateToGeneralizedTime(date)));
}

export const encode = (der: Der) => Buffer.from(asn1().toDer(der).getBytes(), 'latin1');
export const decode = (bytes: Buffer) => asn1().fromDer(bytes.toString('latin1'));

export function childrenOf(der: Der): Der[] {
  if (typeof der.value === 'string') throw new Error('Malformed certificate: expected a list of fields');
  return der.value;
}

export function bytesOf(der: Der): Buffer {
  if (typeof der.value !== 'string') throw new Error('Malformed certificate: expected a plain value');
  return Buffer.from(der.value, 'latin1');
}
