// Makes a check out of a file, or out of what the library was handed.
import { createReadStream } from "node:fs";
import { resolve } from "node:path";
import { buffer } from "node:stream/consumers";
import { pathToFileURL } from "node:url";
import { id as hashText } from "ethers";
import { messageOf, ZeremInputError } from "../base/errors.ts";
import { readRule } from "./rule-file.ts";
import type { Check, Environment, VerifyModule, VerifyRule } from "./types.ts";
import { toLine } from "./words.ts";

export interface ModuleCheck extends Check {
  readonly kind: "module";
  /** Changes with the module's text. */
  readonly fingerprint: string;
  readonly ask: VerifyModule;
}

const MAX_BYTES = 1024 * 1024;

/** Checks a rule, or takes a function in place of a module. */
export function toCheck(input: VerifyRule | VerifyModule, env: Environment = {}): Check {
  return typeof input === "function" ? toModuleCheck(input, String(input)) : readRule(input, env);
}

/** Runs a file that is named as JavaScript is. Any other is read as a rule in JSON. */
export async function loadCheck(path: string, env: Environment): Promise<Check> {
  try {
    const text = await readText(path);
    return /\.[cm]?[jt]s$/i.test(path) ? toModuleCheck(await importDefault(path), text) : readRule(parse(text), env);
  } catch (error) {
    throw new ZeremInputError(`${toLine(path)}: ${toLine(messageOf(error), Infinity)}`);
  }
}

function toModuleCheck(ask: VerifyModule, text: string): ModuleCheck {
  return { kind: "module", urls: [], fingerprint: hashText(text), ask };
}

async function readText(path: string): Promise<string> {
  const bytes = await buffer(createReadStream(path, { end: MAX_BYTES })).catch((error: { code?: string }) => {
    throw new Error(error.code === "ENOENT" ? "there is no such file" : `it cannot be read (${error.code})`);
  });
  if (bytes.length > MAX_BYTES) throw new Error("it is larger than the limit of 1 MiB");

  // In UTF-16, a file begins with a byte-order mark, or with a character of which one byte is zero.
  if (bytes[0] === 0xff || bytes[1] === 0) return new TextDecoder("utf-16le").decode(bytes);
  return new TextDecoder(bytes[0] === 0xfe || bytes[0] === 0 ? "utf-16be" : "utf-8").decode(bytes);
}

function parse(text: string): unknown {
  if (text.trim() === "") throw new Error("it is empty");
  try {
    return JSON.parse(text);
  } catch (error) {
    // The parser's own message may quote the file.
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const where = position === undefined ? "" : ` at line ${text.slice(0, Number(position)).split("\n").length}`;
    throw new ZeremInputError(
      `it is not valid JSON${where}; a rule takes no comments or trailing commas, and a module's name ends in .mjs or .js`,
    );
  }
}

async function importDefault(path: string): Promise<VerifyModule> {
  const module = (await import(pathToFileURL(resolve(path)).href)) as { default?: { default?: unknown } };
  // A compiler to CommonJS puts the default export one level down.
  const ask: unknown = module.default?.default ?? module.default;
  if (typeof ask !== "function") throw new Error("its default export must be a function that gives a payout's verdict");
  return ask as VerifyModule;
}
