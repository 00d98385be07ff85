import { ZeremInputError } from "../../base/errors.ts";

/** One withdrawal or deposit. */
export interface Transfer {
  /** Unix seconds. */
  readonly time: bigint;
  /** In the token's smallest unit. */
  readonly amount: bigint;
  /** Whether the file marks it as part of a theft. */
  readonly exploit?: boolean;
}

/** A transfer in a history of several tokens. */
export interface TokenTransfer extends Transfer {
  /** The token's address. */
  readonly token: string;
}

/** A token that a history of several may name, by its address or its symbol. */
export interface KnownToken {
  readonly token: string;
  readonly symbol: string | undefined;
  readonly decimals: number;
  /** Nothing told the decimals. Raw amounts then stay raw. */
  readonly assumed?: true;
  /** Of one whole token. Undefined if the prices leave it out. */
  readonly price?: bigint | undefined;
}

export interface History<Row extends Transfer = Transfer> {
  /** In time order. */
  readonly transfers: readonly Row[];
  /** The file's one token, by address or symbol, if it says. */
  readonly token: string | undefined;
  /** What was left out or rounded, for the user to see. */
  readonly notes: readonly string[];
}

/** Each option but `kind` and `onProgress` is the command's flag of the same name, which is what errors mention. */
export interface HistoryOptions extends FileOptions {
  decimals: number;
}

/** How to read a file, whichever tokens it has. */
export interface FileOptions {
  /** What to read from the file. Withdrawals by default. */
  kind?: "withdrawals" | "deposits";
  /** Whether amounts are in the token's smallest unit instead of whole tokens. */
  raw?: boolean;
  /** Names for the columns, in order, for a file with no header or with names of its own. */
  columns?: readonly string[];
  timeColumn?: string;
  amountColumn?: string;
  /** The column that names each row's token. "none" says that there is none. */
  tokenColumn?: string;
  /** Read only these tokens, by address or symbol. */
  token?: string | readonly string[];
  /** Read only the withdrawals with these cells, each as "column=value". Values of one column are alternatives. */
  where?: readonly string[];
  /** The same, for the deposits. */
  depositWhere?: readonly string[];
  /** Columns not to ask about, since their values do not decide whether a row counts. */
  ignoreColumn?: readonly string[];
  /** Read only what these addresses of the protocol sent (or, for deposits, received). "any" reads every row. */
  sender?: readonly string[];
  /** For a file with signed amounts: the sign of the withdrawals. */
  outflows?: "negative" | "positive";
  decimalMark?: "dot" | "comma";
  dateFormat?: "dmy" | "mdy" | "unix" | "excel";
  /** Called as the file is read, with the share that is done. */
  onProgress?: (share: number) => void;
}

/** Refuses a cell. The reader adds the file and the line. */
export class CellError extends ZeremInputError {}

/** A cell that means one thing or another, by a convention that holds for the whole file. */
export type Readings<Convention extends string> = Partial<Record<Convention, () => bigint>>;
