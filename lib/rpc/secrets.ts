import { ZeremInputError } from "../base/errors.ts";

/** Shorter parts of a URL, such as "v2", are no secret, and hiding them would garble the output. */
const SHORTEST_SECRET = 8;

/**
 * Returns a function that hides the keys in these texts, and the private parts of the URLs in them.
 * @param plain Secrets of any other form, such as the values of headers.
 * @param spared Names that must stay whole, though a URL such as https://host/arbitrum/KEY has a part of one.
 */
export function secretHider(
  texts: readonly string[],
  plain: readonly string[] = [],
  spared: readonly string[] = [],
): (text: string) => string {
  // A server may quote "Bearer TOKEN" whole, or the token alone.
  const words = plain.flatMap((secret) => [secret, ...secret.split(/[\s,;="]+/)]);
  const secrets = [...texts.flatMap(splitUrls).flatMap(secretsIn), ...words]
    .filter((secret) => secret.length >= SHORTEST_SECRET && !spared.some((name) => name.includes(secret)))
    .sort((a, b) => b.length - a.length);
  return (text) => secrets.reduce((hidden, secret) => hidden.replaceAll(secret, "[hidden]"), text);
}

/**
 * Puts the value of each `${VARIABLE}` in its place.
 * @param name What to call the text in an error.
 */
export function fillVariables(text: string, env: Readonly<Record<string, string | undefined>>, name: string): string {
  return text.replace(/\$\{([A-Za-z_]\w{0,63})\}/g, (_, variable: string) => {
    const value = Object.hasOwn(env, variable) ? env[variable]?.trim() : undefined;
    if (!value) throw new ZeremInputError(`${name} needs the environment variable ${variable}, which is not set`);
    return value;
  });
}

/** The URLs of a list with commas or spaces between them. A comma within a URL stays. */
export function splitUrls(text: string): string[] {
  return text.split(/[\s,]*\s[\s,]*|,+(?=[a-z]+:\/\/|$)/i).filter((url) => url !== "");
}

/** Undoes percent-encoding, to one character for each byte. */
export function unescapeBytes(encoded: string): string {
  return encoded.replace(/%([\da-f]{2})/gi, (_, digits: string) => String.fromCharCode(parseInt(digits, 16)));
}

function secretsIn(text: string): string[] {
  // After a slash, such digits are a part of a name, as in the token "ibc/27394F...".
  const keys = text.match(/(?<![0-9a-f/])[0-9a-f]{64}/gi) ?? [];
  const [, url, credentials = "", host = "", rest = ""] = /([a-z]+:\/\/(?:([^/]*)@)?([^/?#]*)(.*))/is.exec(text) ?? [];
  if (url === undefined) return keys;

  // Some providers put the key in the host's name.
  const labels = host.split(".").filter((label) => label.length >= 2 * SHORTEST_SECRET);
  const parts = [...credentials.split(":"), ...labels, ...rest.split(/[/?&=#]/)].filter(
    (part) => !/^(webhooks?|services|routing_key|sendMessage|heartbeats?)$/.test(part),
  );
  // A secret that is too short to hide alone is hidden where a server quotes the request.
  const quoted = [rest, ...rest.split(/[?&]/).slice(1), credentials];
  return [...keys, url, ...quoted, ...parts, ...parts.map(unescapeBytes)];
}
