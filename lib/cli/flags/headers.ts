// Headers as the command line has them: "Name: value", or "HOST Name: value" to say whose it is.
import { ZeremInputError } from "../../base/errors.ts";
import { toHeaders, type HttpHeaders } from "../../rpc/headers.ts";
import { fillVariables, splitUrls } from "../../rpc/secrets.ts";
import type { Io } from "../io/io.ts";

/** Where the headers of one kind of server are given. */
export interface HeaderSource {
  readonly server: "node" | "signer";
  readonly flag: string;
  readonly variable: string;
  /** The variable with the servers that `variable` goes with. */
  readonly urlVariable: string;
}

interface Header {
  /** The server that it is for. Undefined if that one is not in use. */
  readonly url: string | undefined;
  readonly entry: readonly [name: string, value: string];
}

const LINE = /^(?:(?<host>\S*[^\s:])\s+)?(?<name>[^\s:]+):(?<value>.*)$/;

/** Returns the headers of each of these URLs, from the flag's lines and the variable's. The flag's win. */
export function readHeaders(
  io: Io,
  { server, flag, variable, urlVariable }: HeaderSource,
  urls: readonly string[],
  flagged: readonly string[] = [],
): (url: string) => HttpHeaders {
  const usualUrls = splitUrls(io.env[urlVariable] ?? "");
  const lines = (io.env[variable] ?? "").split("\n").filter((line) => line.trim() !== "");

  /** @param own The servers that a line with no host could mean. */
  function read(line: string, origin: string, own: readonly string[]): Header {
    const { host, name, value } = LINE.exec(line.trim())?.groups ?? {};
    if (name === undefined || value === undefined) {
      throw new ZeremInputError(`${origin} takes "Name: value" or "HOST Name: value"`);
    }
    const [url, ...others] = new Set(host === undefined ? own : urls.filter((each) => isAt(each, host)));
    if (host === undefined && (url === undefined || others.length > 0)) {
      throw new ZeremInputError(`${origin} must say which ${server} a header is for: write "HOST Name: value"`);
    }
    if (others.length > 0) throw new ZeremInputError(`${origin} names a host that several ${server}s share`);
    // A flag may have replaced the server that the variable is for.
    if (url === undefined && own.every((each) => urls.includes(each)) && own.length > 0) {
      throw new ZeremInputError(
        `${origin} names a host that no ${server} has; write it as the URL does, with any port`,
      );
    }
    const filled = fillVariables(value.trim(), io.env, origin);
    io.hide?.([filled]);
    return { url, entry: [name, filled] };
  }

  const layers = [lines.map((line) => read(line, variable, usualUrls)), flagged.map((line) => read(line, flag, urls))];
  return (url) => {
    const entries = layers.map((layer) => layer.filter((header) => header.url === url).map(({ entry }) => entry));
    return Object.fromEntries(entries.flatMap((each) => Object.entries(toHeaders(each, `the ${server}`))));
  };
}

function isAt(url: string, host: string): boolean {
  if (!URL.canParse(url) || !/^[\w.:[\]-]+$/.test(host)) return false;
  const parsed = new URL(url);
  const named = `${parsed.protocol}//${host}`;
  return URL.canParse(named) && new URL(named).host === parsed.host;
}
