import { secretHider } from "../../rpc/secrets.ts";
import type { Io } from "./io.ts";
import { proxySecrets } from "./proxies.ts";

/**
 * Hides keys and the private parts of URLs in all that a command prints. The commands print none themselves, but an
 * error from a node or from the argument parser may quote what it was given. `hide` adds URLs, and plain secrets too.
 */
export function withoutSecrets(io: Io, args: readonly string[]): Io {
  const keyVariable = args
    .map((arg, index) => (args[index - 1] === "--key-env" ? arg : /^--key-env=(.*)/.exec(arg)?.[1]))
    .find(Boolean);
  const variables = [
    "ZEREM_RPC_URL",
    "ZEREM_WEBHOOK_URL",
    "ZEREM_CHANNELS",
    "ZEREM_HEARTBEAT_URL",
    "ZEREM_SIGNER_URL",
    "ZEREM_PRIVATE_KEY",
    keyVariable ?? "",
  ];
  const sensitive = [...args, ...variables.map((name) => io.env[name] ?? "")];
  const plain = proxySecrets(io.env);
  const spared: string[] = [];
  let hidden = secretHider(sensitive, plain);
  return {
    ...io,
    out: (text) => io.out(hidden(text)),
    err: (text) => io.err(hidden(text)),
    hide(secrets) {
      for (const secret of secrets) (/^[a-z+]+:(\w+:)?\/\//i.test(secret) ? sensitive : plain).push(secret);
      hidden = secretHider([...sensitive, ...plain], plain, spared);
    },
    spare: (names) => void spared.push(...names),
  };
}
