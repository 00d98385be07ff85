import { show, ZeremInputError } from "../../base/errors.ts";
import { CellError, type Readings } from "./types.ts";

interface Waiting<Name extends string> {
  readonly text: string;
  readonly line: number;
  readonly store: (value: bigint) => void;
  readonly read: (text: string) => bigint | Readings<Name>;
}

/**
 * Settles a choice that holds for a whole column, such as whether 1,234 is a thousand or whether 03/04 is in March.
 * A cell that can be read only one way decides it. Cells that can be read both ways wait for that.
 */
export class Convention<Name extends string> {
  readonly #flag: string;
  #choice: { name: Name; source: string } | undefined;
  #waiting: Waiting<Name>[] = [];

  /** @param flag The flag that sets the convention, and `stated` its value if it was given. */
  constructor(flag: string, stated: Name | undefined) {
    this.#flag = flag;
    if (stated) this.#choice = { name: stated, source: `${flag} ${stated}` };
  }

  get name(): Name | undefined {
    return this.#choice?.name;
  }

  /** Calls `store` with the cell's value: now, or once the convention is known. */
  add(cell: Waiting<Name>): void {
    const { text, line, store } = cell;
    const readings = cell.read(text);
    if (typeof readings === "bigint") return store(readings);

    if (!this.#choice) {
      const [name, other] = Object.keys(readings) as Name[];
      if (name === undefined || other !== undefined) return void this.#waiting.push(cell);
      this.#decide(name, `${show(text)} on line ${line}`);
    }
    const reading = this.#choice && readings[this.#choice.name];
    if (!reading)
      throw new CellError(
        `${show(text)} is not written like ${this.#choice?.source}; write the column one way, or set ${this.#flag}`,
      );
    store(reading());
  }

  /** Reads the cells that still wait by the convention that `assume` gives, and refuses if it gives none. */
  finish(assume: (text: string) => Name | undefined, question: string): void {
    const unclear = this.#waiting.find(({ text }) => assume(text) === undefined);
    if (unclear) throw new ZeremInputError(`line ${unclear.line}: ${show(unclear.text)} is ambiguous; ${question}`);

    const name = this.#waiting[0] && assume(this.#waiting[0].text);
    if (name) this.#decide(name, "the rest of the file");
  }

  #decide(name: Name, source: string): void {
    this.#choice = { name, source };
    for (const cell of this.#waiting.splice(0)) atLine(cell.line, () => this.add(cell));
  }
}

/** Runs `read`, and adds the line to its refusal of a cell. */
export function atLine(line: number, read: () => void): void {
  try {
    read();
  } catch (error) {
    throw error instanceof CellError ? new ZeremInputError(`line ${line}: ${error.message}`) : error;
  }
}
