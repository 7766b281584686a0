import fs from 'node:fs';
import {jsonShape} from '../message/json-shape';
import type {Shape} from '../message/shape';
import {isToken, trimBlanks} from '../message/token';
import {percentEncode} from '../message/url';
import {isJson} from '../support/json';
import {decodeText} from '../support/text-file';
import {EXIT, Failure, usingFile} from './failure';

/** A key, an index, or `null` for the end of a list. */
type Step = string | number | null;

export type Param =
  | {kind: 'field'; name: string; steps: Step[]; value: Shape}
  | {kind: 'query' | 'header'; name: string; value: string}
  | {kind: 'file' | 'payload'; name: string};

export type Field = Param & {kind: 'field'};

const MOST_STEPS = 100;
const LITERAL = /^(true|false|null|-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?)$/;
const unescape = (text: string): string => text.replace(/\\(.)/gs, '$1');

export function parseParam(word: string): Param {
  if (/^[@+]./.test(word)) return {kind: word[0] === '@' ? 'file' : 'payload', name: word.slice(1)};
  if (/^https?:\/\//i.test(word))
    throw new Failure(
      'a URL stands among the parameters; give one URL, after the method and before the rest',
    );
  const [, queryName, queryValue = ''] = /^\?([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
  if (queryName) return {kind: 'query', name: queryName, value: queryValue};
  const [, name, separator, value] = /^((?:[^\\=:]|\\.)+)(==|=|:)(.*)$/s.exec(word) ?? [];
  if (!name)
    throw new Failure(`"${word}" is none of key=value, ?key=value, Header:value, @file and +payload`);
  if (separator !== ':')
    return {
      kind: 'field',
      name: unescape(name),
      steps: stepsOf(name),
      value: separator === '==' ? JSON.stringify(value) : valueOf(value),
    };
  if (!isToken(name)) throw new Failure(`"${name}" is not a header's name; in a key, write \\: for a colon`);
  if (/(?!\t)\p{Cc}/u.test(value))
    throw new Failure(`the header ${name} has a line break or another control character`);
  return {kind: 'header', name, value: Buffer.from(trimBlanks(value)).toString('latin1')};
}

/** Numbers stay as they were typed, so that large ones keep their digits. */
function valueOf(text: string): Shape {
  if (text.startsWith('\\')) return JSON.stringify(text.slice(1));
  if (!text.startsWith('@')) return LITERAL.test(text) ? text : JSON.stringify(text);
  const content = usingFile(text.slice(1), file => decodeText(fs.readFileSync(file)));
  const json = jsonShape(content);
  if (json === undefined && isJson(content))
    throw new Failure(`the JSON in ${text.slice(1)} repeats a key or is nested too deeply`, EXIT.input);
  return json ?? JSON.stringify(content);
}

function stepsOf(name: string): Step[] {
  const steps = [...name.matchAll(/\[(\d*)\]|((?:\\.|(?!\[\d*\])[^.\\])+)/gs)];
  if (steps.length === 0) throw new Failure(`"${name}" is not a key; write \\. for a dot`);
  if (steps.length > MOST_STEPS) throw new Failure(`a key can have at most ${MOST_STEPS} steps`);
  return steps.map(([, index, key]) =>
    key === undefined ? (index === '' ? null : Number(index)) : unescape(key),
  );
}

/** `shape` with the field set, in place where it can be. A plain value that is in the way gives way. */
export function withField(shape: Shape | undefined, field: Field, depth = 0): Shape {
  if (depth === field.steps.length) return field.value;
  const step = field.steps[depth];
  const parent = typeof shape === 'object' ? shape : typeof step === 'string' ? new Map<string, Shape>() : [];
  if (parent instanceof Map) {
    if (typeof step !== 'string')
      throw new Failure(`cannot set ${field.name}: an object is there, not a list`);
    return parent.set(step, withField(parent.get(step), field, depth + 1));
  }
  const index = step === null ? parent.length : /^\d+$/.test(String(step)) ? Number(step) : NaN;
  if (!(index <= parent.length))
    throw new Failure(`cannot set ${field.name}: a list of ${parent.length} is there`);
  parent[index] = withField(parent[index], field, depth + 1);
  return parent;
}

/** A query or a form, with `pairs` in place of any that have their names. The rest keeps its spelling. */
export function withPairs(
  text: string | undefined,
  pairs: {name: string; value: string}[],
  escape = percentEncode,
): string {
  const nameOf = (pair: string): string | undefined => [...new URLSearchParams(pair).keys()][0];
  const kept = (text ? text.split('&') : []).filter(pair => !pairs.some(({name}) => name === nameOf(pair)));
  return [...kept, ...pairs.map(({name, value}) => `${escape(name)}=${escape(value)}`)].join('&');
}
