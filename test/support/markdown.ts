import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./cli.ts";

export const readPage = (page) => readFileSync(join(ROOT, page), "utf8");

/** The fenced blocks of a page. One that is a whole file has the file's name after its language. */
export function blocksOf(page) {
  return [...readPage(page).matchAll(/^```(\w+) ?(\S*)\n(.*?)^```$/gms)].map(([, language, file, code]) => ({
    language,
    file,
    code,
  }));
}

/** The shell commands of a page, in order. */
export function commandsOf(page) {
  return blocksOf(page).flatMap(({ language, code }) => (language === "sh" ? code.trim().split("\n") : []));
}
