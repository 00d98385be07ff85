import { show } from "../../base/errors.ts";
import { nameOf, type Layout } from "./layout.ts";
import { clean, flag, fold, type Row } from "./rows.ts";
import { OneToken, type TokenSource } from "./tokens.ts";
import { CellError, type FileOptions, type KnownToken } from "./types.ts";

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
  known?: KnownToken;
}

interface Sighting {
  readonly naming: Naming;
  readonly line: number;
}

/** An address on any chain. No honest symbol is as long. */
export const LONG_ID = /^[\w:/\\]{32,}$/;
const LONGEST_NAME = 100;
const MOST_KEPT = 50_000;

/** Reads which token a row is of, applies --token, and refuses to take two tokens for one. */
export class Namings {
  readonly #layout: Layout;
  readonly #tokens: TokenSource;
  /** The values of --token, by what `fold` makes of them. */
  readonly #wanted: Map<string, string>;
  readonly #byCells = new Map<string, Naming>();
  #columns: readonly number[] | undefined;
  // The first rows that were kept: of all, for each value of --token, and for each address that is in doubt.
  #first: Sighting | undefined;
  readonly #firstChosen = new Map<string, Sighting>();
  readonly #firstDoubted = new Map<string, Sighting>();

  constructor(layout: Layout, { token = [] }: FileOptions, tokens: TokenSource) {
    this.#layout = layout;
    this.#tokens = tokens;
    this.#wanted = new Map([token].flat().map((name) => [fold(name), name]));
  }

  /** The token of the first row that was kept. */
  get first(): string | undefined {
    return this.#first?.naming.id.slice(0, LONGEST_NAME) || undefined;
  }

  /** Where --token gives both a symbol and the address of a token with that symbol, the address says which is meant. */
  settleSymbols(rows: () => Iterable<Row>): void {
    if (this.#wanted.size < 2 || [...this.#wanted.keys()].every((name) => LONG_ID.test(name))) return;
    for (const row of rows()) {
      if (row.line <= this.#layout.headerLine) continue;
      const { id, symbol = id } = this.of(row, undefined);
      if (symbol !== id && this.#wanted.has(fold(id))) this.#wanted.delete(fold(symbol));
    }
    this.#byCells.clear();
  }

  of({ cells }: Row, unit: string | undefined): Naming {
    const { decimals } = this.#layout;
    const decimalsCell = decimals === undefined ? "" : (cells[decimals] ?? "");
    let key = unit === undefined ? decimalsCell : `${unit}\r${decimalsCell}`;
    for (const column of (this.#columns ??= this.#columnsBy(cells))) key += `\r${cells[column]}`;

    let naming = this.#byCells.get(key);
    if (!naming) {
      if (this.#byCells.size >= MOST_KEPT) this.#byCells.clear();
      const names = this.#columns.map((column) => clean(cells[column]));
      naming = this.#describe(unit ? [...names, unit] : names, clean(decimalsCell));
      this.#byCells.set(key, naming);
    }
    return naming;
  }

  /** For a row that is kept. */
  tokenOf(naming: Naming, line: number): KnownToken {
    if (naming.known) return naming.known;
    this.#checkDistinct({ naming, line });
    const [only, other] = this.#wanted.values();
    const isImplied = naming.names.length === 0 && only !== undefined && other === undefined;
    return (naming.known = this.#tokens.find(isImplied ? { ...naming, id: only } : naming, this.#layout.raw));
  }

  /** Notes on what --token did not do. */
  finish(): string[] {
    if (this.#first?.naming.names.length === 0) {
      if (this.#wanted.size > 0) return ["no column names a token, so --token left out nothing"];
      if (this.#tokens instanceof OneToken) return [];
      return ["no column names a token, so every row was taken for the one that has a policy"];
    }
    const missed = [...this.#wanted].filter(([name]) => !this.#firstChosen.has(name));
    const columns = this.#layout.token.map((column) => show(this.#layout.header[column])).join(" or ");
    const hint =
      this.#first || !columns ? "" : ` in ${columns}; if another column has it, name that with --token-column`;
    return missed.map(([, name]) => `found none of ${show(name)}${hint}`);
  }

  /** A column that is called just "address" is not the token's if the first row has its sender or recipient there. */
  #columnsBy(cells: readonly string[]): readonly number[] {
    const { token, names, from = -1, to = -1, doubtful = -1 } = this.#layout;
    const isParty = [from, to].some((column) => fold(clean(cells[column])) === fold(clean(cells[doubtful])));
    return names[doubtful] === "address" && isParty ? token.filter((column) => column !== doubtful) : token;
  }

  #describe(names: string[], decimals: string): Naming {
    const { token, names: columns } = this.#layout;
    // A symbol that copies another token's address must not pass for it.
    const isSymbol = (index: number): boolean => token.length > 1 && /symbol/.test(columns[token[index] ?? -1] ?? "");
    const addresses = names.filter((name, index) => LONG_ID.test(name) && !isSymbol(index));
    const words = names.filter((name) => name !== "" && !LONG_ID.test(name));
    const id = addresses[0] ?? words[0] ?? names.find(Boolean) ?? "";
    const symbol = words.find((name) => name !== id) ?? words[0];

    const aliases = [id, ...addresses, ...words, ...this.#tokens.aliasesOf(id)];
    const chosenBy = aliases.map(fold).find((name) => this.#wanted.has(name));
    // A file that names no token is taken to be of the one asked for.
    const isWanted = this.#wanted.size === 0 || names.length === 0 || chosenBy !== undefined;
    return { names, id, symbol, decimals, chosenBy, isWanted };
  }

  #checkDistinct(sighting: Sighting): void {
    const { id, symbol, chosenBy, names } = sighting.naming;
    const { token, doubtful, header } = this.#layout;
    const first = (this.#first ??= sighting);
    const earlier = (sightings: Map<string, Sighting>, key: string): Sighting =>
      sightings.get(key) ?? (sightings.set(key, sighting), sighting);

    if (this.#tokens instanceof OneToken && chosenBy !== first.naming.chosenBy) {
      throw new CellError(
        "--token names several tokens; give --config, or --recommend with --prices, to play them all",
      );
    }
    const rival = chosenBy === undefined ? first : earlier(this.#firstChosen, chosenBy);
    // A token that was chosen by its address may change its symbol.
    const mustMatch = chosenBy === undefined ? this.#tokens instanceof OneToken : !LONG_ID.test(chosenBy);
    const theirs = rival.naming.names;
    const differs = (name: string, index: number): boolean => fold(name) !== fold(theirs[index] ?? name);
    const column = mustMatch ? names.findIndex(differs) : -1;
    if (column !== -1) {
      throw new CellError(
        `there are several tokens${chosenBy === undefined ? "" : ` called ${show(this.#wanted.get(chosenBy))}`}: ` +
          `${show(names[column])} here and ${show(theirs[column])} on line ${rival.line}; ` +
          `choose one with ${flag("--token", theirs[column] || (names[column] ?? ""))}`,
      );
    }

    if (doubtful === undefined || id !== names[token.indexOf(doubtful)]) return;
    const other = earlier(this.#firstDoubted, fold(id));
    if (symbol === undefined || fold(symbol) === fold(other.naming.symbol ?? symbol)) return;
    const choices = [token[names.indexOf(symbol)] ?? doubtful, doubtful].map((each) => nameOf(header, each));
    throw new CellError(
      `${show(id)} is ${show(symbol)} here and ${show(other.naming.symbol)} on line ${other.line}; say which column ` +
        `tells tokens apart, with ${choices.map((name) => flag("--token-column", name)).join(" or ")}`,
    );
  }
}
