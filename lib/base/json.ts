/** Indented JSON in plain ASCII. Otherwise it could carry control codes above U+007F, which some terminals obey. */
export function toJson(value: unknown, replace?: (key: string, field: unknown) => unknown): string {
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value, replace, 2).replace(/[\u007f-\uffff]/g, escape);
}
