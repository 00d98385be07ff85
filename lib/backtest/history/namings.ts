import { show } from "../../base/errors.ts";
import { nameOf, type Layout } from "./layout.ts";
import { clean, flag, fold, type Row, type Rows } from "./rows.ts";
import { readDecimals, type TokenDirectory } from "./tokens.ts";
import { CellError, type KnownToken } from "./types.ts";

/** What some rows say of their token. */
export interface Naming {
  /** What they call it in each column that does, and after the amount. */
  readonly names: readonly string[];
  /** Its address if there is one, since any token can take any symbol. Otherwise its first name, or "". */
  readonly id: string;
  readonly symbol: string | undefined;
  /** As the file has them. */
  readonly decimals: string;
  /** The value of --token that chose these rows. */
  readonly chosenBy: string | undefined;
  readonly isWanted: boolean;
  /** Set when the first of them is kept. */
  known?: KnownToken;
  line?: number;
}

/** An address on any chain. No honest symbol is as long. */
export const LONG_ID = /^[\w:/\\]{32,}$/;
const MOST_KEPT = 50_000;

/** Reads which token a row is of, applies --token, and refuses to take two tokens for one. */
export class Namings {
  readonly #layout: Layout;
  /** Undefined for a history of one token. */
  readonly #directory: TokenDirectory | undefined;
  /** The values of --token, by what `fold` makes of them. */
  readonly #wanted: Map<string, string>;
  readonly #byCells = new Map<string, Naming>();
  // The first rows that were kept: of all, for each value of --token, and for each address that is in doubt.
  first: Naming | undefined;
  readonly #firstChosen = new Map<string | undefined, Naming>();
  readonly #firstDoubted = new Map<string, Naming>();

  constructor(layout: Layout, directory: TokenDirectory | undefined) {
    this.#layout = layout;
    this.#directory = directory;
    this.#wanted = new Map([layout.options.token ?? []].flat().map((name) => [fold(name), name]));
  }

  /** Where --token gives both a symbol and the address of a token with that symbol, the address says which is meant. */
  settleSymbols(rows: Rows): void {
    if (this.#wanted.size < 2 || [...this.#wanted.keys()].every((name) => LONG_ID.test(name))) return;
    for (const row of rows()) {
      if (row.line <= this.#layout.headerLine) continue;
      const { id, symbol = id } = this.of(row, undefined);
      if (symbol !== id && this.#wanted.has(fold(id))) this.#wanted.delete(fold(symbol));
    }
    this.#byCells.clear();
  }

  of({ cells }: Row, unit: string | undefined): Naming {
    const { decimals, token } = this.#layout;
    const decimalsCell = decimals === undefined ? "" : (cells[decimals] ?? "");
    let key = unit === undefined ? decimalsCell : `${unit}\r${decimalsCell}`;
    for (const column of token) key += `\r${cells[column]}`;

    let naming = this.#byCells.get(key);
    if (!naming) {
      if (this.#byCells.size >= MOST_KEPT) this.#byCells.clear();
      const names = token.map((column) => clean(cells[column]));
      naming = this.#describe(unit ? [...names, unit] : names, clean(decimalsCell));
      this.#byCells.set(key, naming);
    }
    return naming;
  }

  /** For a row that is kept. */
  tokenOf(naming: Naming, line: number): KnownToken {
    if (naming.known) return naming.known;
    naming.line = line;
    this.first ??= naming;
    this.#checkDistinct(naming, this.first);
    this.#checkDoubtful(naming);
    const [only, other] = this.#wanted.values();
    const isImplied = naming.names.length === 0 && only !== undefined && other === undefined;
    const found = this.#directory?.find(isImplied ? { ...naming, id: only } : naming, this.#layout.raw);
    return (naming.known = found ?? this.#onlyToken(naming));
  }

  /** Notes on what --token did not do. */
  finish(): string[] {
    if (this.first?.names.length === 0) {
      if (this.#wanted.size > 0) return ["no column names a token, so --token left out nothing"];
      if (!this.#directory) return [];
      return ["no column names a token, so every row was taken for the one that has a policy"];
    }
    const missed = [...this.#wanted].filter(([name]) => !this.#firstChosen.has(name));
    const columns = this.#layout.token.map((column) => show(this.#layout.header[column])).join(" or ");
    const hint =
      this.first || !columns ? "" : ` in ${columns}; if another column has it, name that with --token-column`;
    return missed.map(([, name]) => `found none of ${show(name)}${hint}`);
  }

  #describe(names: string[], decimals: string): Naming {
    const { token, names: columns } = this.#layout;
    // A symbol that copies another token's address must not pass for it.
    const isSymbol = (index: number): boolean => token.length > 1 && /symbol/.test(columns[token[index] ?? -1] ?? "");
    const addresses = names.filter((name, index) => LONG_ID.test(name) && !isSymbol(index));
    const words = names.filter((name) => name !== "" && !LONG_ID.test(name));
    const id = addresses[0] ?? words[0] ?? names.find(Boolean) ?? "";
    const symbol = words.find((name) => name !== id) ?? words[0];

    const aliases = [id, ...addresses, ...words, ...(this.#directory?.aliasesOf(id) ?? [])];
    const chosenBy = aliases.map(fold).find((name) => this.#wanted.has(name));
    // A file that names no token is taken to be of the one asked for.
    const isWanted = this.#wanted.size === 0 || names.length === 0 || chosenBy !== undefined;
    return { names, id, symbol, decimals, chosenBy, isWanted };
  }

  #onlyToken(naming: Naming): KnownToken {
    const inFile = readDecimals(naming.decimals);
    const decimals = this.#layout.options.decimals ?? inFile;
    if (decimals === undefined) throw new CellError("--decimals is missing; give the token's, such as 6 for USDC");
    const known = this.first?.known ?? { token: "", symbol: undefined, decimals };
    if ((inFile ?? decimals) === known.decimals) return known;
    throw new CellError(
      `the row's token has ${inFile} decimals, and not ${known.decimals}; check --decimals and --token`,
    );
  }

  #checkDistinct(naming: Naming, first: Naming): void {
    const { chosenBy, names } = naming;
    if (!this.#directory && chosenBy !== first.chosenBy) {
      throw new CellError(
        "--token names several tokens; give --config, or --recommend with --prices, to play them all",
      );
    }
    const { names: theirs, line } = firstUnder(this.#firstChosen, chosenBy, naming);
    // A token that was chosen by its address may change its symbol.
    const mayDiffer = chosenBy === undefined ? this.#directory !== undefined : LONG_ID.test(chosenBy);
    const column = names.findIndex((name, index) => fold(name) !== fold(theirs[index] ?? name));
    if (mayDiffer || column === -1) return;
    // The first may be the copy.
    const choices = [theirs[column], names[column]].flatMap((name) => (name ? flag("--token", name) : []));
    throw new CellError(
      `there are several tokens${chosenBy === undefined ? "" : ` called ${show(this.#wanted.get(chosenBy))}`}: ` +
        `${show(names[column])} here and ${show(theirs[column])} on line ${line}; ` +
        `choose one with ${choices.join(" or ")}`,
    );
  }

  #checkDoubtful(naming: Naming): void {
    const { id, symbol, names } = naming;
    const { token, doubtful, header } = this.#layout;
    if (doubtful === undefined || id !== names[token.indexOf(doubtful)]) return;
    const other = firstUnder(this.#firstDoubted, fold(id), naming);
    if (symbol === undefined || fold(symbol) === fold(other.symbol ?? symbol)) return;
    const choices = [token[names.indexOf(symbol)] ?? doubtful, doubtful].map((each) => nameOf(header, each));
    throw new CellError(
      `${show(id)} is ${show(symbol)} here and ${show(other.symbol)} on line ${other.line}; say which column ` +
        `tells tokens apart, with ${choices.map((name) => flag("--token-column", name)).join(" or ")}`,
    );
  }
}

function firstUnder<Key>(firsts: Map<Key, Naming>, key: Key, naming: Naming): Naming {
  if (!firsts.has(key)) firsts.set(key, naming);
  return firsts.get(key) as Naming;
}
