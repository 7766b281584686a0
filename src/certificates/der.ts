import type {asn1 as Forge} from 'node-forge';
import {lazyModule} from '../support/lazy';

/** An element in its encoding, a byte to a character. What certificates share is so encoded only once. */
export type Der = string;
type Parsed = Forge.Asn1;

const CONSTRUCTED = 0x20;
const CONTEXT_SPECIFIC = 0x80;

/** Only this part of node-forge is loaded: the whole takes far longer than issuing a certificate. */
const asn1 = lazyModule<typeof Forge>('node-forge/lib/asn1');

export const fromBuffer = (bytes: Buffer): Der => bytes.toString('latin1');
export const toBuffer = (der: Der): Buffer => Buffer.from(der, 'latin1');

function element(tag: number, content: Buffer | Der[] | string): Der {
  const isList = Array.isArray(content);
  const bytes = isList ? content.join('') : typeof content === 'string' ? content : fromBuffer(content);
  let size = '';
  for (let rest = bytes.length; rest > 0; rest >>>= 8) size = String.fromCharCode(rest & 0xff) + size;
  size =
    bytes.length < 0x80 ? String.fromCharCode(bytes.length) : String.fromCharCode(0x80 | size.length) + size;
  return String.fromCharCode(isList ? tag | CONSTRUCTED : tag) + size + bytes;
}

export const booleanTrue = () => element(1, '\xff');
export const integer = (bytes: Buffer) => element(2, bytes);
export const bitString = (bytes: Buffer, unusedBits = 0) =>
  element(3, String.fromCharCode(unusedBits) + fromBuffer(bytes));
export const octetString = (bytes: Buffer | Der) => element(4, bytes);
export const nullValue = () => element(5, '');
export const oid = (dotted: string) => element(6, asn1().oidToDer(dotted).getBytes());
export const utf8String = (text: string) => element(12, Buffer.from(text));
export const sequence = (...items: Der[]) => element(16, items);
export const set = (...items: Der[]) => element(17, items);

/** `[tag]` in ASN.1: implicit around bytes, explicit around elements. */
export const tagged = (tag: number, content: Buffer | Der[]) => element(CONTEXT_SPECIFIC | tag, content);

/** RFC 5280 wants UTCTime up to 2049 and GeneralizedTime after it. */
export function time(date: Date): Der {
  return date.getUTCFullYear() < 2050
    ? element(23, asn1().dateToUtcTime(date))
    : element(24, asn1().dateToGeneralizedTime(date));
}

export const encode = (der: Parsed): Der => asn1().toDer(der).getBytes();
export const decode = (bytes: Buffer): Parsed => asn1().fromDer(fromBuffer(bytes));
export const isTagged = (der: Parsed, tag: number) => der.tagClass === CONTEXT_SPECIFIC && der.type === tag;

export function childrenOf(der: Parsed): Parsed[] {
  if (typeof der.value === 'string') throw new Error('Malformed certificate: expected a list of fields');
  return der.value;
}

export function bytesOf(der: Parsed): Buffer {
  if (typeof der.value !== 'string') throw new Error('Malformed certificate: expected a plain value');
  return toBuffer(der.value);
}
