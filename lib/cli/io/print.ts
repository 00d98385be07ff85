import { toJson } from "../../base/json.ts";
import type { Io } from "./io.ts";

/** Prints a result as JSON, in which each bigint is a decimal string and nothing is left out, or else as text. */
export function printResult(io: Io, json: boolean | undefined, value: unknown, text: () => string): void {
  const replace = (_key: string, field: unknown): unknown =>
    typeof field === "bigint" ? String(field) : (field ?? null);
  io.out(`${json ? toJson(value, replace) : text()}\n`);
}

/** Lines of a name and a value, with the values aligned. */
export function formatFields(fields: Record<string, string | undefined>): string {
  const shown = Object.entries(fields).filter(([, value]) => value !== undefined);
  const width = Math.max(...shown.map(([name]) => name.length)) + 2;
  return shown.map(([name, value]) => `${name}:`.padEnd(width) + value).join("\n");
}
