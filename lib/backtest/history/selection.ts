import { show, ZeremInputError } from "../../base/errors.ts";
import { isZero, type AmountParts } from "./amounts.ts";
import type { Layout } from "./layout.ts";
import type { Naming } from "./namings.ts";
import { clean, fold, type Row } from "./rows.ts";
import { MAX_TOKENS } from "./tokens.ts";
import { CellError } from "./types.ts";
import { FAILURE, INFLOW, NO_ERROR, OUTFLOW } from "./words.ts";

/** Enough to catch a protocol's address on both sides, without keeping every user's. */
const MAX_ADDRESSES = 1_000;

/** In other columns a code of 0 may be success, so it is asked about. */
const ZERO_IS_FAILURE = /^(status|(tx)?receiptstatus|.*success(ful)?)$/;

const addressIn = (cells: readonly string[], column: number): string => clean(cells[column]).toLowerCase();

/** Decides which rows belong to the history. It counts what it leaves out, and refuses where it cannot tell. */
export class Selection {
  /** The tokens of the inflows that were left out of the withdrawals. */
  readonly inflows = new Set<Naming>();
  readonly #layout: Layout;
  readonly #deposits: boolean;
  readonly #senders: Set<string> | undefined;
  readonly #leftOut = new Map<string, number>();
  // Addresses on the protocol's side of a row and on the user's, with the line on which each first stood there.
  readonly #ours = new Map<string, number>();
  readonly #theirs = new Map<string, number>();

  constructor(layout: Layout) {
    const { kind, sender } = layout.options;
    this.#layout = layout;
    this.#deposits = kind === "deposits";
    this.#senders = sender?.length ? new Set(sender.map((address) => address.toLowerCase())) : undefined;

    // The filters are for the withdrawals. A deposits file beside them may have been narrowed down already.
    if (!this.#deposits && this.#senders && !this.#senders.has("any") && layout.from === undefined) {
      throw new ZeremInputError('--sender needs a "From" or "sender" column, and there is none');
    }
  }

  /** Whether to keep a row. */
  accepts(row: Row, naming: Naming, amount: AmountParts): boolean {
    const reason =
      this.#unwanted(row) ??
      this.#failed(row) ??
      (naming.isWanted ? undefined : "of other tokens") ??
      this.#otherWay(row, amount) ??
      this.#otherSender(row);
    if (reason === undefined) return true;

    this.#leftOut.set(reason, (this.#leftOut.get(reason) ?? 0) + 1);
    if (naming.id !== "" && this.inflows.size < MAX_TOKENS && this.#isInflow(row, reason)) this.inflows.add(naming);
    return false;
  }

  /** Checks what only the whole file shows, and says what was left out. */
  finish(): string[] {
    const [only] = this.#theirs;
    if (only && this.#theirs.size === 1 && this.#ours.size > 1) {
      const [verb, kind] = this.#deposits ? ["comes from", "withdrawals"] : ["goes to", "deposits"];
      throw new ZeremInputError(
        `line ${only[1]}: every row ${verb} ${show(only[0])}, so these look like ${kind}; pass --sender any if they are not`,
      );
    }
    return [...this.#leftOut].map(([reason, count]) => `left out ${count} ${count === 1 ? "row" : "rows"} ${reason}`);
  }

  #isInflow({ cells }: Row, reason: string): boolean {
    if (reason !== "not from the sender") return reason === "of inflows" || reason === "with no outflow";
    return this.#senders?.has(addressIn(cells, this.#layout.to ?? -1)) ?? true;
  }

  #unwanted({ cells }: Row): string | undefined {
    if (this.#layout.where.size === 0) return undefined;
    for (const [column, values] of this.#layout.where) {
      if (!values.has(fold(clean(cells[column])))) return `by ${show(this.#layout.header[column])}`;
    }
    return undefined;
  }

  #failed({ cells }: Row): string | undefined {
    const { outcome, names } = this.#layout;
    // Etherscan's mark for a transaction that succeeded, although a call within it failed.
    if (outcome.length === 0 || outcome.some((column) => clean(cells[column]) === "Error(1)")) return undefined;

    const says = (column: number): boolean => {
      const [name = "", text] = [names[column], clean(cells[column])];
      if (name === "errcode") return text !== "";
      // In a receipt a status of 1 is success. Etherscan, whose exports have an ErrCode, writes 1 for failure.
      if (name === "iserror" || (name === "status" && names.includes("errcode")))
        return /^(1$|true$|error)/i.test(text);
      if (/err(or)?$/.test(name)) return !NO_ERROR.test(text);
      return FAILURE.test(text) || (ZERO_IS_FAILURE.test(name) && /^(false|0|0x0)$/i.test(text));
    };
    return outcome.some(says) ? "of failed transactions" : undefined;
  }

  #otherWay({ cells }: Row, { negative, digits }: AmountParts): string | undefined {
    const { direction, names, amount, options } = this.#layout;
    const zero = isZero(digits);
    // Where inflows and outflows have a column each, a row of the other kind has 0 in this one.
    if (zero && /^value(in|out)$/.test(names[amount] ?? "")) return `with no ${this.#deposits ? "inflow" : "outflow"}`;

    let inflow = this.#deposits;
    if (direction.some((column) => INFLOW.test(clean(cells[column])))) inflow = true;
    else if (direction.some((column) => OUTFLOW.test(clean(cells[column])))) inflow = false;
    else if (options.outflows) inflow = negative !== (options.outflows === "negative");
    else if (negative)
      throw new CellError(
        "the amount is negative, so inflows may be mixed with outflows; pass --outflows negative or --outflows positive",
      );
    if (inflow !== this.#deposits) return `of ${inflow ? "inflows" : "outflows"}`;
    // They cost no budget, and would only thin out the share that is delayed.
    return zero ? "with an amount of zero" : undefined;
  }

  #otherSender({ cells, line }: Row): string | undefined {
    const { from, to, self, direction } = this.#layout;
    const [ourColumn, theirColumn] = this.#deposits ? [to, from] : [from, to];
    if (ourColumn === undefined) return undefined;

    const reason = this.#deposits ? "not to the sender" : "not from the sender";
    if (this.#senders)
      return this.#senders.has("any") || this.#senders.has(addressIn(cells, ourColumn)) ? undefined : reason;
    if (self !== undefined) return addressIn(cells, ourColumn) === addressIn(cells, self) ? undefined : reason;

    const isMarked = direction.some((column) => /^(?:in|out)$/i.test(clean(cells[column])));
    if (theirColumn === undefined || isMarked) return undefined;
    this.#checkOneWay(addressIn(cells, ourColumn), addressIn(cells, theirColumn), line);
    return undefined;
  }

  #checkOneWay(ours: string, theirs: string, line: number): void {
    if (ours === theirs) return;
    const asOurs = this.#ours.get(theirs);
    const [address, earlier] = [asOurs === undefined ? ours : theirs, asOurs ?? this.#theirs.get(ours)];
    if (earlier !== undefined && address !== "") {
      throw new CellError(
        `${show(address)} both sends and receives (see line ${earlier}), so inflows are mixed with outflows; ` +
          "name the protocol's address with --sender, or pass --sender any",
      );
    }
    if (this.#ours.size < MAX_ADDRESSES && !this.#ours.has(ours)) this.#ours.set(ours, line);
    if (this.#theirs.size < MAX_ADDRESSES && !this.#theirs.has(theirs)) this.#theirs.set(theirs, line);
  }
}
