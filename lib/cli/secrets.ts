import { unescape } from "node:querystring";
import type { Io } from "./io.ts";

/** Shorter parts of a URL, such as "v2", are no secret, and hiding them would garble the output. */
const SHORTEST_SECRET = 8;

/**
 * Hides keys and the private parts of URLs in all that a command prints. The commands print none themselves, but an
 * error from a node or from the argument parser may quote what it was given.
 */
export function withoutSecrets(io: Io, args: readonly string[]): Io {
  const keyVariable = args
    .map((arg, index) => (args[index - 1] === "--key-env" ? arg : /^--key-env=(.*)/.exec(arg)?.[1]))
    .find(Boolean);
  const variables = ["ZEREM_RPC_URL", "ZEREM_WEBHOOK_URL", "ZEREM_PRIVATE_KEY", keyVariable ?? ""];
  const secrets = [...args, ...variables.map((name) => io.env[name] ?? "")]
    .flatMap(secretsIn)
    .filter((secret) => secret.length >= SHORTEST_SECRET)
    .sort((a, b) => b.length - a.length);

  const hide = (text: string): string =>
    secrets.reduce((hidden, secret) => hidden.replaceAll(secret, "[hidden]"), text);
  return { ...io, out: (text) => io.out(hide(text)), err: (text) => io.err(hide(text)) };
}

function secretsIn(text: string): string[] {
  const keys = text.match(/[0-9a-f]{64}/gi) ?? [];
  const [, url, credentials = "", host = "", rest = ""] = /([a-z]+:\/\/(?:([^/]*)@)?([^/?#]*)(.*))/is.exec(text) ?? [];
  if (url === undefined) return keys;

  // Some providers put the key in the host's name.
  const labels = host.split(".").filter((label) => label.length >= 2 * SHORTEST_SECRET);
  const parts = [...credentials.split(":"), ...labels, ...rest.split(/[/?&=#]/)].filter(
    (part) => !/^(webhooks?|services)$/.test(part),
  );
  return [...keys, url, ...parts, ...parts.map((part) => unescape(part))];
}
