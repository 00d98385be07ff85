// `npm run example -- NAME` runs the main.ts in that folder.
import { existsSync, readdirSync } from "node:fs";

const mainOf = (name: string): URL => new URL(`./${name}/main.ts`, import.meta.url);
const names = readdirSync(import.meta.dirname, { withFileTypes: true })
  .filter((entry) => entry.isDirectory() && entry.name !== "demo" && existsSync(mainOf(entry.name)))
  .map(({ name }) => name);

const name = process.argv[2] ?? "";
if (names.includes(name)) {
  await import(mainOf(name).href);
} else {
  console.error(`Name an example: ${names.join(", ")}`);
  process.exitCode = 1;
}
