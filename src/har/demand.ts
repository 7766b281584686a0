/** `fault` says what is wrong with the file, and quotes nothing from it. */
export function demand(condition: unknown, fault: string): asserts condition {
  if (!condition) throw new Error(fault);
}
