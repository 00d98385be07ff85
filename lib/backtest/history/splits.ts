// A column that the reader does not know may say that a row moved nothing, went the other way, or is of another token.
// Its name can be in any language, so it is judged by its values. Names only make it more suspect, or clear it.
import { listSome, show, ZeremInputError } from "../../base/errors.ts";
import { nameOf, whereFlag, type Layout } from "./layout.ts";
import { LONG_ID } from "./namings.ts";
import { clean, flag, type Row } from "./rows.ts";
import * as known from "./words.ts";

/** Past this many values, a column names people or transactions. */
const MOST_TOKENS = 1_000;
const MOST_KINDS = 12;
/** Only so many columns are compared with each other. */
const MOST_PAIRED = 100;
/** A note shows this many columns, and this many values of each. */
const MOST_NOTED = 4;

interface Value {
  readonly text: string;
  readonly line: number;
  /** The token of its first row, and whether it has others too. */
  readonly token: string;
  hasOtherTokens: boolean;
  rows: number;
}

interface Split {
  readonly column: number;
  /** The column's name, as `wordsOf` leaves it. */
  readonly words: string;
  /** The most frequent first. Of a column with very many, only those of the early rows. */
  readonly values: readonly Value[];
}

/** Watches the columns that were not used, over the rows that were kept. */
export class Splits {
  readonly #layout: Layout;
  readonly #oneToken: boolean;
  readonly #columns: { readonly column: number; readonly values: Map<string, Value> }[];
  #rows = 0;
  /** What the last row called its token. */
  #token = "";

  constructor(layout: Layout, oneToken: boolean) {
    this.#layout = layout;
    this.#oneToken = oneToken;
    this.#columns = layout.unexplained.map((column) => ({ column, values: new Map() }));
  }

  add({ cells, line }: Row, token: string): void {
    this.#rows++;
    this.#token = token;
    for (const { column, values } of this.#columns) {
      if (values.size > MOST_TOKENS) continue;
      const text = clean(cells[column]);
      const key = text.toLowerCase();
      let value = values.get(key) ?? values.get(key.normalize());
      if (!value) values.set(key.normalize(), (value = { text, line, token, hasOtherTokens: false, rows: 0 }));
      value.rows++;
      value.hasOtherTokens ||= value.token !== token;
    }
  }

  /** Throws if a column may decide which rows count. Its advice settles that column for good. */
  ask(): void {
    const { header } = this.#layout;
    const splits = this.#splits();
    this.#askOfSides(splits.slice(0, MOST_PAIRED));
    // Addresses first, since they tell apart what symbols may not.
    const isLong = ({ values }: Split): number => Number(values.some(({ text }) => LONG_ID.test(text)));
    for (const split of splits.sort((a, b) => isLong(b) - isLong(a))) {
      const { column, values } = split;
      if (this.#isSigned(split)) {
        const advice = `${flag("--amount-column", nameOf(header, column))} --outflows negative`;
        this.#refuse(column, `has signs, which may tell inflows from outflows; if they do, pass ${advice}`);
      }
      if (values.length > MOST_TOKENS) continue;

      const [first, second] = this.#tokensIn(split);
      if (first && second) {
        const choice = this.#oneToken ? ` ${flag("--token", first.text)}` : "";
        const advice = flag("--token-column", nameOf(header, column)) + choice;
        this.#refuse(
          column,
          `may name several tokens, such as ${show(first.text)} and ${show(second.text)}; if it does, pass ${advice}`,
        );
      }
      if (this.#isStatusOrDirection(split)) {
        const choices = values.slice(0, MOST_KINDS).map(({ text }) => this.#where(column, text));
        this.#refuse(
          column,
          `may be a status, a direction or a token; name each value that counts, with ${choices.join(" or ")}`,
        );
      }
    }
  }

  /** No list of words is whole. So the reader is told of each column that was not asked about, and splits the rows. */
  notes(): string[] {
    const { header, options } = this.#layout;
    const shown = this.#splits()
      .filter((split) => this.#makesGroups(split))
      .map(({ column, values }) => {
        const texts = values.map(({ text }) => show(text));
        return `${show(header[column])} (${listSome(texts, MOST_NOTED)})`;
      });
    if (shown.length === 0) return [];
    const columns = listSome(shown, MOST_NOTED);
    return [`counted rows that differ in ${columns}; if only some count, name them with ${whereFlag(options)}`];
  }

  #splits(): Split[] {
    return this.#columns.map(({ column, values }) => ({
      column,
      words: known.wordsOf(this.#layout.header[column] ?? ""),
      values: [...values.values()].sort((a, b) => b.rows - a.rows),
    }));
  }

  /** Whether a few values repeat, which are not people, hashes, times or costs, and do not just follow the token. */
  #makesGroups({ words, values }: Split): boolean {
    if (values.length < 2 || values.length > MOST_KINDS || values.length === this.#rows) return false;
    if (values.some(({ text }) => LONG_ID.test(text) || known.TIME_OR_HASH.test(text))) return false;
    if (known.OF_COSTS.test(words) && !values.every(({ text }) => known.YES_OR_NO.test(text))) return false;
    return values.some(({ hasOtherTokens }) => hasOtherTokens) || sharingToken(values).length > 0;
  }

  #refuse(column: number, question: string): never {
    const { header } = this.#layout;
    const ignore = flag("--ignore-column", nameOf(header, column));
    throw new ZeremInputError(
      `the column ${show(header[column])} ${question} (to count every row, pass ${ignore} instead)`,
    );
  }

  #where(column: number, text: string): string {
    return flag(whereFlag(this.#layout.options), `${nameOf(this.#layout.header, column)}=${text}`);
  }

  /** Finds a sender and a recipient under other names: one account is on one side or the other of nearly every row. */
  #askOfSides(splits: readonly Split[]): void {
    if (this.#layout.from !== undefined && this.#layout.to !== undefined) return;
    for (const { column, words, values } of splits) {
      const [account] = values;
      if (!account || values.length < 2 || known.YES_OR_NO.test(account.text)) continue;
      const isId = /^(?=.*\d)(?=.*\p{L})\w{4,}$/u.test(account.text);
      // A mere word, such as a chain's name, counts only between two columns of parties.
      const isWord = /\p{L}/u.test(account.text) && known.OF_PARTIES.test(words);
      for (const other of splits.filter((each) => isId || (isWord && known.OF_PARTIES.test(each.words)))) {
        const same = other.values.find(({ text }) => text.toLowerCase() === account.text.toLowerCase());
        if (!same || same.line === account.line) continue;
        if (account.rows / rowsOf(values) + same.rows / rowsOf(other.values) < 0.9) continue;
        const choices = [column, other.column].map((each) => this.#where(each, account.text));
        this.#refuse(
          column,
          `shares an account with another, so inflows may be mixed with outflows; choose with ${choices.join(" or ")}`,
        );
      }
    }
  }

  #isSigned({ words, values }: Split): boolean {
    const isFlag = values.every(({ text }) => /^[-+]?[01]$/.test(text));
    if (this.#layout.options.outflows || known.OF_SWINGS.test(words) || isFlag) return false;
    return [/^-[\d.,]+$/, /^\+?[\d.,]*[1-9][\d.,]*$/].every((sign) =>
      values.some(({ text }) => text.length < 100 && sign.test(text)),
    );
  }

  /** The values that look like tokens which no other column tells apart. */
  #tokensIn({ words, values }: Split): Value[] {
    const isNamed = known.OF_TOKENS.test(words) && !known.OF_COSTS.test(words) && !/ (type|standard)$/.test(words);
    const isCleared =
      !isNamed && (known.OF_PARTIES.test(words) || known.OF_COSTS.test(words) || known.OF_OUTCOMES.test(words));
    const told = this.#told();
    if (isCleared || told === "address") return [];

    const couldBeToken = ({ text }: Value): boolean => {
      if (told === "symbol") return isNamed ? LONG_ID.test(text) : known.ADDRESS.test(text);
      if (known.NO_TICKER.test(text) || text.length > 100) return false;
      if (!isNamed) return known.ADDRESS.test(text) || known.TICKER.test(text);
      return /^\d+$/.test(text)
        ? /(asset|coin|currency|reserve|market) ?(id)?$/.test(words)
        : /^(?![\d.,]+e).*\p{L}/iu.test(text);
    };
    const filled = values.filter(({ text }) => text !== "");
    const tokens = filled.filter(couldBeToken);
    // Tokens repeat, and people seldom do.
    const mayBePeople = told === "symbol" && this.#layout.to === undefined && tokens.length === this.#rows;
    const repeats = isNamed || (!mayBePeople && tokens.length <= Math.max(10, rowsOf(filled) / 2));
    if (2 * rowsOf(tokens) < rowsOf(filled) || !repeats) return [];
    if (told === "nothing") return tokens;

    // An address has one symbol, and a person may have many.
    if (tokens.some(({ hasOtherTokens }) => hasOtherTokens)) return [];
    return sharingToken(tokens);
  }

  /** What the columns that were used say of the token. */
  #told(): "address" | "symbol" | "nothing" {
    const { token, names, options } = this.#layout;
    if (options.tokenColumn !== undefined) return "address";
    if (token.every((column) => names[column] === "contractaddress")) return "nothing";
    // An exchange lists no lookalikes, and its addresses are those of people.
    const isExchange = names.includes("coin") || names.includes("txid");
    return isExchange || LONG_ID.test(this.#token) ? "address" : "symbol";
  }

  #isStatusOrDirection({ column, words, values }: Split): boolean {
    const { from, to, header, names, outcome, options } = this.#layout;
    const texts = values.map(({ text }) => text);
    const areAll = (pattern: RegExp): boolean => texts.every((text) => text === "" || pattern.test(text));
    const [ours, theirs] = options.kind === "deposits" ? [known.IN, known.OUT] : [known.OUT, known.IN];
    const hasParties = from !== undefined && to !== undefined;
    if (texts.length < 2 || areAll(known.PLAIN)) return false;
    // A blank among outflows may be an inflow, unless the sender and the recipient tell.
    if (texts.every((text) => (text === "" && hasParties) || known.PLAIN.test(text) || ours.test(text))) return false;
    // The failures that such a column marks have been left out already.
    if (outcome.includes(column) && (/err/.test(words) || (/receipt/.test(words) && areAll(/^1$/)))) return false;
    if (known.OF_OUTCOMES.test(words) && !/internal/.test(words))
      return !texts.every((text) => known.TIME_OR_HASH.test(text));
    if (texts.length > MOST_KINDS) return false;
    if (known.OF_COPIES.test(words) && this.#told() !== "address" && sharingToken(values).length > 0) return true;

    if (texts.some((text) => known.FAILURE.test(text) || known.ALARMING.test(text))) return true;
    if (!hasParties && (texts.some((text) => theirs.test(text)) || this.#hasBothWays(words, texts))) return true;
    // As "to_protocol", but not "to.is_contract".
    const isAboutSide = /^(is )?(to|from) (?!.*contract)/.test(words) && !header[column]?.includes(".");
    if (isAboutSide && !hasParties && areAll(known.YES_OR_NO)) return true;

    const isIdOfOther = known.OF_PARTIES.test(words) || known.OF_TRANSACTIONS.test(words);
    const mayBeTokens = texts.length < this.#rows && this.#told() === "nothing";
    if (mayBeTokens && !isIdOfOther && texts.every((text) => known.OPAQUE.test(text))) return true;

    const isKind = known.OF_KINDS.test(words);
    const isOfToken = known.OF_TOKENS.test(words) && this.#told() !== "nothing";
    const isDescriptive = known.DESCRIPTIVE.test(words) && !isKind;
    if (isOfToken || isDescriptive || known.OF_PARTIES.test(words) || known.OF_COSTS.test(words)) return false;
    // Statuses repeat.
    if (texts.length === this.#rows && texts.length > (areAll(known.WORD) ? 3 : 2)) return false;
    if (areAll(known.TICKER) && options.tokenColumn === "none") return false;
    // Beside gas, a numbered type is that of an Ethereum transaction.
    if (areAll(known.CODE)) return isKind ? !names.some((name) => name.startsWith("gas")) : texts.length <= 4;
    return isKind || areAll(known.WORD);
  }

  /** Whether longer texts speak of both directions. Of functions, one that goes the other way or has no name is enough. */
  #hasBothWays(words: string, texts: readonly string[]): boolean {
    const says = (pattern: RegExp): boolean => texts.some((text) => pattern.test(known.wordsOf(text)));
    if (!known.OF_CALLS.test(words)) return says(known.SAYS_IN) && says(known.SAYS_OUT);
    const theirs = this.#layout.options.kind === "deposits" ? known.SAYS_OUT : known.SAYS_IN;
    return says(theirs) || texts.every((text) => known.OPAQUE.test(text));
  }
}

/** The values that differ although their rows seem to be of one token. */
const sharingToken = (values: readonly Value[]): Value[] =>
  values.filter((value) => values.some((other) => other !== value && other.token === value.token));

const rowsOf = (values: readonly Value[]): number => values.reduce((total, { rows }) => total + rows, 0);
