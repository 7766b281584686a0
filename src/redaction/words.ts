/** For each letter, those that commonly follow it in English. Together they make up 97% of the pairs in technical prose. */
const FOLLOWERS = `
  a:bcdfgiklmnprstuvy b:aeilorsu c:acehiklortuy d:adeilorsu e:abcdefgilmnopqrstvwxy f:aefilortuy g:aeghilnorsu
  h:aeiortu i:abcdefglmnoprstvxz j:e k:eis l:adeilostuvy m:abeimopsu n:acdefgiklnostuv o:abcdfgiklmnoprstuvw
  p:aehiloprstu q:u r:acdefgiklmnoprstuvy s:acefhiklopstuy t:acehiloprstuy u:abcdegilmnprst v:aeio w:aehinors
  x:ceipt y:inops z:ae`;

const COMMON_PAIRS = new Set(
  [...FOLLOWERS.matchAll(/(\w):(\w*)/g)].flatMap(([, first, rest]) =>
    rest.split('').map(next => first + next),
  ),
);

const PARTS = /[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+/g;
const SHORT = /^(?:[A-Z]?[a-z]*|[A-Z]*)\d*$|^\d+[a-z]*$|^[a-z]\d[a-z]$/;

/** Words, also joined as in `signatureV4Key`, an abbreviation, or a small number. A piece has only letters and digits. */
export function isWording(piece: string): boolean {
  if (piece.length <= 4) return SHORT.test(piece);
  if (/^\d+$/.test(piece)) return piece.length <= 6;
  // A word of any language. Chance seldom gives one capital and then none.
  if (/^[A-Z][a-z]{4,24}$/.test(piece) && !/[^aeiouy]{6}/.test(piece)) return true;
  const parts = piece.match(PARTS)!;
  const numbers = parts.filter(part => /\d/.test(part));
  if (numbers.length > 2 || numbers.some(({length}) => length > 4) || piece.length < 3 * parts.length)
    return false;
  const abbreviation = /[a-z]{4}/.test(piece) ? parts.findIndex(part => /^[A-Z]{2,4}$/.test(part)) : -1;
  const words = parts
    .filter((part, i) => i !== abbreviation && !numbers.includes(part))
    .map(part => part.toLowerCase());
  const pairs = words.flatMap(word =>
    word
      .slice(1)
      .split('')
      .map((next, i) => word[i] + next),
  );
  const rare = pairs.filter(pair => !COMMON_PAIRS.has(pair)).length;
  return pairs.length >= 2 && rare <= Math.round(pairs.length / 9);
}
