/* All that other rooms may use of this one. */
export {editContent, isBinaryBody, isGzip} from './bodies';
export {type Edit, editBody, editBuffer, editHeaders, type Editor, editText, mergeEdits} from './edits';
export {
  claimsIn,
  type FoundJwt,
  headerOf,
  hmacSignatureOf,
  type Jwt,
  jwtsIn,
  textOfJwt,
  withClaims,
} from './jwt';
export {isSessionCookieName, type RedactOptions} from './names';
export {
  barePlaceholders,
  challengeOf,
  declaredPlaceholder,
  hasPlaceholder,
  meaningOf,
  placeholderCount,
  PLACEHOLDERS,
  standsFor,
  withoutSpelling,
} from './placeholders';
export {newPlaceholdersOf, placeholdersOf} from './places';
export {type PlainRequest, Redactor, type ResponseParts} from './redactor';
export {reissuedHeader} from './reissued-tokens';
export {allPlaceholdersIn, placeholdersIn, placeholdersInHeader} from './sent-placeholders';
export {fromBytes, toBytes} from './spellings';
export type {Suspicion} from './suspicions';
export {isTelling, Swaps} from './swaps';
export {mayBeRevealed, type Surroundings} from './substitutions';
