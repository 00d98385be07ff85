// A column that the reader does not know may say that a row moved nothing, went the other way, or is of another token.
// Its name can be in any language, so it is judged by its values. Names only make it more suspect, or clear it.
import { show, ZeremInputError } from "../../base/errors.ts";
import { nameOf, type Layout } from "./layout.ts";
import { LONG_ID, type Naming } from "./namings.ts";
import { clean, flag, type Row } from "./rows.ts";
import { FAILURE, INFLOW, OUTFLOW } from "./selection.ts";
import type { FileOptions } from "./types.ts";

/** Matches text that has one of these words. A * stands for more letters. */
const anyOf = (words: string): RegExp =>
  new RegExp(`(^| )(${words.trim().replaceAll("*", "\\S*").replace(/\s+/g, "|")})( |$)`);

// Names of columns.
const OF_TOKENS =
  /token|asset|coin|currency|symbol|ticker|reserve|underlying|collateral|denom|market|erc ?20|\bmint\b|contract( id)?$/;
const OF_OUTCOMES = /stat(us|ut|o)|\bstate$|estado|success|fail|error|revert|result|outcome|direction|\bside$|fehler/;
const OF_COSTS = anyOf(`gas* fee* txnfee icon url logo price* rate usd* amount* value balance supply decimal* count`);
const OF_PARTIES = anyOf(`to from by account* user* usr owner wallet* recipient receiver sender beneficiar* caller safe
  proposer executor relayer behalf spender depositor withdrawer borrower payee payer customer client counterparty signer
  authority origin* source dest* dst src chain* blockchain network method* function* *hash note* countr* empfänger
  absender destinat*`);
const DESCRIPTIVE = anyOf(`id index idx nonce block* slot epoch confirmations version signature input data memo comment*
  description remark* label* tag* nametag reference ref region city tier plan segment team project protocol platform
  exchange app channel bridge pool vault name day weekday week month quarter year hour timezone spam verified scam
  reputation domain row no nr notiz* bemerkung* kommentar commentaire nota* comentario 备注 備考`);

// Values.
const ADDRESS = /^((0x|\\x)[\da-fA-F]{40}|[1-9A-HJ-NP-Za-km-z]{32,44}|ibc\/\w+|0x\w+::\w+::\w+)$/;
const TICKER = /^((?=.*[A-Z]{2})[a-z]{0,4}[A-Z][A-Z\d]{1,7}(\.[a-z])?|w?eth|w?btc|usd[ct]|dai)$/;
const NO_TICKER = /^(in|out|ok|yes|no|true|false|null|n\/a|success|failed|call|deposit|withdraw|transfer|erc\d+)$/i;
const WORD = /^(?!0x)\D{0,40}$/;
const CODE = /^(0x|[-+])?\d{1,3}(\.0)?$/;
/** Values that all mean a transfer that happened. */
const PLAIN =
  /^(ok|succe(ss(ful)?|eded)|completed?|confirmed|finali[sz]ed|executed|done|error\(1\)|(delegate|static)?call|create2?|(in|ex)ternal|native|legacy|dynamicfee|accesslist|eip-?\d+|(erc-?\d+|(erc20|token|coin|ether|native|spl)?[ _]?transfer(checked)?)|token)$/i;
const ALSO_OUT = /^(borrow|redeem|payout|claim|release|unlock|refund)(ed|s)?$/i;

/** Past this many values, a column names people or transactions. */
const MOST_TOKENS = 1_000;
const MOST_KINDS = 12;

interface Value {
  readonly text: string;
  /** The token of its first row, and whether it has others too. */
  readonly token: string;
  hasOtherTokens: boolean;
  rows: number;
}

interface Suspect {
  readonly column: number;
  readonly values: Map<string, Value>;
}

/** Watches the columns that were not used, over the rows that were kept. */
export class Splits {
  readonly #layout: Layout;
  readonly #options: FileOptions;
  readonly #oneToken: boolean;
  #suspects: Suspect[];
  #rows = 0;
  #naming: Naming | undefined;

  constructor(layout: Layout, options: FileOptions, oneToken: boolean) {
    this.#layout = layout;
    this.#options = options;
    this.#oneToken = oneToken;
    this.#suspects = layout.unexplained.map((column) => ({ column, values: new Map() }));
  }

  add({ cells }: Row, naming: Naming): void {
    this.#rows++;
    this.#naming = naming;
    for (const { column, values } of this.#suspects) {
      const text = clean(cells[column]);
      const key = text.toLowerCase();
      let value = values.get(key);
      if (!value) {
        values.set(key, (value = { text, token: naming.id, hasOtherTokens: false, rows: 0 }));
        if (values.size > MOST_TOKENS) this.#suspects = this.#suspects.filter((other) => other.column !== column);
      }
      value.rows++;
      value.hasOtherTokens ||= value.token !== naming.id;
    }
  }

  /** Throws if a column may decide which rows count. Its advice settles that column for good. */
  ask(): void {
    const { header } = this.#layout;
    const splits = this.#suspects.map(({ column, values }) => ({
      column,
      words: wordsOf(header[column] ?? ""),
      values: [...values.values()].sort((a, b) => b.rows - a.rows),
    }));
    // Addresses first, since they tell apart what symbols may not.
    const isLong = ({ values }: { values: Value[] }): number => Number(values.some(({ text }) => LONG_ID.test(text)));

    for (const { column, words, values } of splits.sort((a, b) => isLong(b) - isLong(a))) {
      const name = nameOf(header, column);
      const [first, second] = this.#tokensIn(words, values);
      if (first && second) {
        const choice = this.#oneToken ? ` ${flag("--token", first.text)}` : "";
        throw new ZeremInputError(
          `the column ${show(header[column])} may name several tokens, such as ${show(first.text)} and ${show(second.text)}; ` +
            `if it does, pass ${flag("--token-column", name)}${choice} and if not, ${flag("--ignore-column", name)}`,
        );
      }
      if (!this.#isStatusOrDirection(column, words, values)) continue;

      const { kind = "withdrawals" } = this.#options;
      const option = kind === "deposits" ? "--deposit-where" : "--where";
      const choices = values.slice(0, MOST_KINDS).map(({ text }) => flag(option, `${name}=${text}`));
      throw new ZeremInputError(
        `the column ${show(header[column])} splits the rows, and may be a status, a direction or a token; ` +
          `keep the ${kind} with one or more of ${choices.join(" or ")} or count every row with ${flag("--ignore-column", name)}`,
      );
    }
  }

  /** The values that look like tokens which no other column tells apart. */
  #tokensIn(words: string, values: readonly Value[]): Value[] {
    const isNamed = OF_TOKENS.test(words) && !OF_COSTS.test(words) && !/ (type|standard)$/.test(words);
    const isCleared = !isNamed && (OF_PARTIES.test(words) || OF_COSTS.test(words) || OF_OUTCOMES.test(words));
    const told = this.#told();
    if (isCleared || told === "address") return [];

    const couldBeToken = ({ text }: Value): boolean => {
      if (told === "symbol") return isNamed ? LONG_ID.test(text) : ADDRESS.test(text);
      if (NO_TICKER.test(text) || text.length > 100) return false;
      if (!isNamed) return ADDRESS.test(text) || TICKER.test(text);
      return /^\d+$/.test(text)
        ? /(asset|coin|currency|reserve|market) ?(id)?$/.test(words)
        : /^(?![\d.,]+e).*\p{L}/iu.test(text);
    };
    const filled = values.filter(({ text }) => text !== "");
    const tokens = filled.filter(couldBeToken);
    // Tokens repeat, and people seldom do.
    const repeats =
      isNamed || tokens.length <= Math.max(told === "symbol" ? Math.min(10, this.#rows - 1) : 10, rowsOf(filled) / 2);
    if (2 * rowsOf(tokens) < rowsOf(filled) || !repeats) return [];
    if (told === "nothing") return tokens;

    // An address has one symbol, and a person may have many.
    if (tokens.some(({ hasOtherTokens }) => hasOtherTokens)) return [];
    return tokens.filter((value) => tokens.some((other) => other !== value && other.token === value.token));
  }

  /** What the columns that were used say of the token. */
  #told(): "address" | "symbol" | "nothing" {
    const { token, names } = this.#layout;
    if (this.#options.tokenColumn !== undefined) return "address";
    if (token.every((column) => names[column] === "contractaddress")) return "nothing";
    // An exchange lists no lookalikes, and its addresses are those of people.
    const isExchange = names.includes("coin") || names.includes("txid");
    return isExchange || LONG_ID.test(this.#naming?.id ?? "") ? "address" : "symbol";
  }

  #isStatusOrDirection(column: number, words: string, values: readonly Value[]): boolean {
    const { from, to, names, outcome } = this.#layout;
    const texts = values.map(({ text }) => text);
    const isOurs = (text: string): boolean =>
      this.#options.kind === "deposits" ? INFLOW.test(text) : OUTFLOW.test(text) || ALSO_OUT.test(text);
    const isPlain = (text: string): boolean => PLAIN.test(text) || isOurs(text);
    // The failures that such a column marks by a flag have been left out already.
    const isSettled = outcome.includes(column) && /err/.test(words);
    if (texts.length < 2 || isSettled || texts.every((text) => text === "" || isPlain(text))) return false;
    if (OF_OUTCOMES.test(words)) return texts.some((text) => !/^\d{4}|^0x\w{9}/.test(text));
    if (texts.length > MOST_KINDS) return false;

    const hasParties = from !== undefined && to !== undefined;
    const isOtherWay = (text: string): boolean => !isOurs(text) && (INFLOW.test(text) || OUTFLOW.test(text));
    if (texts.some((text) => FAILURE.test(text) || (isOtherWay(text) && !hasParties))) return true;

    const isOfToken = OF_TOKENS.test(words) && this.#told() !== "nothing";
    const isDescriptive = DESCRIPTIVE.test(words) && !/\b(event|action|operation|type|kind)\b/.test(words);
    if (isOfToken || isDescriptive || OF_PARTIES.test(words) || OF_COSTS.test(words)) return false;
    if (texts.length > 2 && texts.length === this.#rows) return false;
    if (texts.every((text) => WORD.test(text)))
      return this.#options.tokenColumn !== "none" || !texts.every((text) => TICKER.test(text));

    // Beside gas, a type is that of an Ethereum transaction.
    if (/type$/.test(words) && names.some((name) => name.startsWith("gas"))) return false;
    return texts.length <= 4 && texts.every((text) => text === "" || CODE.test(text));
  }
}

const rowsOf = (values: readonly Value[]): number => values.reduce((total, { rows }) => total + rows, 0);

/** "destChain_id" is "dest chain id". */
function wordsOf(name: string): string {
  const spaced = name.slice(0, 200).replace(/(?<=\p{Ll})(?=\p{Lu})|[^\p{L}\p{N}]+/gu, " ");
  return spaced.toLowerCase().trim();
}
