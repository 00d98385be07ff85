// A rule that names a protocol's own events.
import { ZeremInputError } from "../base/errors.ts";
import { readAddresses, readCount, readFlag, readObject, readToken } from "./input.ts";
import { tokenKey, type Conversion, type Dialect, type Payer, type SourceSettings } from "./rule.ts";
import { toAccount, TransferEvent } from "./transfer.ts";

const EVENT_KEYS = ["event", "fields", "where", "token", "tokens"];
const MOST_DECIMALS = 77;

export const EVENTS: Dialect = {
  payerKeys: [...EVENT_KEYS, "routeFor"],
  sourceKeys: [...EVENT_KEYS, "payoutsWhere"],

  read(payoutParts, sourceParts) {
    const sources = sourceParts.map(({ keys, name, chain }): SourceSettings & { reader: TransferEvent } => {
      const reader = new TransferEvent(keys, name);
      return { ...chain, reader, tokens: readTokens(keys, name, readConversion), open: () => Promise.resolve(reader) };
    });
    const payouts = payoutParts.map(({ keys, name }): Payer & { reader: TransferEvent } => {
      const reader = new TransferEvent(keys, name);
      const misfit = sources.find((source) => source.reader.idLength !== reader.idLength);
      if (misfit) throw new ZeremInputError(`${misfit.name}.fields.id and ${name}.fields.id must name as many fields`);
      return {
        reader,
        fromBlock: readCount(keys.fromBlock ?? 0, `${name}.fromBlock`),
        senders: readAddresses(keys.senders ?? keys.address, `${name}.senders`),
        tokens: readTokens(keys, name, readToken),
        usesRouteFor: readFlag(keys.routeFor, `${name}.routeFor`),
        sourceFilters: sourceParts.map((part) => reader.filter(part.keys.payoutsWhere, `${part.name}.payoutsWhere`)),
        standIns: new Map(),
        unverifiedPaths: [],
      };
    });

    const paidTokens = new Set(sources.flatMap(({ tokens }) => [...tokens.values()].map(({ token }) => token)));
    const spellings = [...payouts, ...sources].map(({ reader, tokens }) => ({
      event: reader.text,
      token: undefined,
      tokens: Object.fromEntries<unknown>(tokens),
    }));
    return { spellings, open: () => Promise.resolve({ payouts, sources, paidTokens }) };
  },
};

function readTokens<T>(
  part: Record<string, unknown>,
  name: string,
  read: (value: unknown, name: string) => T,
): Map<string, T> {
  if (part.token !== undefined) return new Map([["", read(part.token, `${name}.token`)]]);

  const tokens = new Map<string, T>();
  for (const [index, [key, value]] of Object.entries(readObject(part.tokens ?? {}, `${name}.tokens`)).entries()) {
    const entry = `entry ${index + 1} of ${name}.tokens`;
    const isWord = /^0x[\da-f]{64}$/i.test(key);
    const token = isWord ? tokenKey(toAccount(key.slice(2).toLowerCase())) : readToken(key, `the key in ${entry}`);
    if (tokens.has(token)) throw new ZeremInputError(`${entry} names a token for the second time`);
    tokens.set(token, read(value, entry));
  }
  return tokens;
}

function readConversion(value: unknown, name: string): Conversion {
  if (typeof value !== "object") return { token: readToken(value, name), times: 1n, per: 1n };

  const paid = readObject(value, name, ["token", "sourceDecimals", "payoutDecimals"]);
  const unit = (key: string): bigint => 10n ** BigInt(readCount(paid[key], `${key} in ${name}`, MOST_DECIMALS));
  return {
    token: readToken(paid.token, `token in ${name}`),
    times: unit("payoutDecimals"),
    per: unit("sourceDecimals"),
  };
}
