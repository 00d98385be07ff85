import { show, ZeremInputError } from "../../base/errors.ts";
import type { Layout } from "./layout.ts";
import { clean, type Row } from "./rows.ts";

const ADDRESS = /^(0x|\\x)[\da-f]{40}$/i;
const TICKER = /^(?=.*[A-Z]{2})[a-z]{0,4}[A-Z][A-Z\d]{1,7}(\.[a-z])?$/;
const WELL_KNOWN = /^(w?eth|w?btc|usd[ct]|dai)$/i;
const NO_TICKER = /^(in|out|ok|yes|no|true|false|null|success|failed|call|deposit|withdraw|transfer|erc\d+)$/i;

const TOKEN_WORDS = /token|asset|coin|currency|symbol|ticker|reserve|underlying|collateral|denom|market|erc20/;
/** Columns that name people, or chains, or what the gas was paid in. */
const OTHER_WORDS =
  /^(to|from|tx|evttx|calltx)|(to|from|by)$|account|user|usr|owner|wallet|recipient|receiver|sender|beneficiar|caller|safe|proposer|executor|relayer|behalf|spender|depositor|withdrawer|borrower|payee|customer|origin|dest|dst|src|chain|network|gas|fee|method|function|status|hash|note|countr|icon|url/;
/** Past this many values, a column names people. */
const MOST_TOKENS = 1_000;

interface Suspect {
  readonly column: number;
  /** Whether its name speaks of a token. */
  readonly named: boolean;
  readonly values: Map<string, string>;
  rows: number;
  misfits: number;
}

/** Notices a column of tokens under a name that the reader does not know, so that different tokens are never summed. */
export class HiddenTokens {
  readonly #layout: Layout;
  #suspects: Suspect[];

  constructor(layout: Layout) {
    this.#layout = layout;
    this.#suspects = layout.unexplained
      .map((column) => ({ column, name: layout.names[column] ?? "" }))
      .filter(({ name }) => !OTHER_WORDS.test(name) || (TOKEN_WORDS.test(name) && !/gas|fee|icon|url/.test(name)))
      .map(({ column, name }) => ({ column, named: TOKEN_WORDS.test(name), values: new Map(), rows: 0, misfits: 0 }));
  }

  add({ cells }: Row): void {
    for (const suspect of this.#suspects) {
      const text = clean(cells[suspect.column]);
      if (text === "") continue;

      suspect.rows++;
      if (couldBeToken(text, suspect.named)) suspect.values.set(text.toLowerCase(), text);
      else suspect.misfits++;
      if (suspect.values.size > MOST_TOKENS || (suspect.misfits > 100 && suspect.values.size === 0)) {
        this.#suspects = this.#suspects.filter((other) => other !== suspect);
      }
    }
  }

  /** Throws if a column may tell tokens apart. */
  finish(): void {
    for (const { column, named, values, rows, misfits } of this.#suspects) {
      // Tokens repeat, and people seldom do.
      const repeats = named || values.size <= Math.max(10, rows / 2);
      if (values.size < 2 || misfits > rows / 2 || !repeats) continue;

      const [first, second] = values.values();
      throw new ZeremInputError(
        `the column ${show(this.#layout.header[column])} may name several tokens, such as ${show(first)} and ${show(second)}; ` +
          "name it with --token-column and choose one with --token, or pass --token-column none",
      );
    }
  }
}

function couldBeToken(text: string, named: boolean): boolean {
  if (ADDRESS.test(text) || WELL_KNOWN.test(text)) return true;
  if (text.length > 100 || NO_TICKER.test(text)) return false;
  return named ? /\p{L}/u.test(text) && !/^[\d.,]+e|^n\/a$/i.test(text) : TICKER.test(text);
}
