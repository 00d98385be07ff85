import { createHash } from "node:crypto";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { buildSync } from "esbuild";

export const PAGE_FOLDER = "dist/claim-page";
const SIZE_LIMIT = 160_000;

/** Bundles the claim page, with `zerem/pure` from its source. */
export function buildPage(): void {
  cpSync("examples/claim-page/public", PAGE_FOLDER, { recursive: true });
  allowInlineScript(`${PAGE_FOLDER}/index.html`);
  buildSync({
    entryPoints: ["examples/claim-page/src/main.tsx"],
    outfile: `${PAGE_FOLDER}/page.js`,
    alias: { "zerem/pure": "./lib/pure/index.ts" },
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    jsx: "automatic",
    jsxImportSource: "preact",
    logLevel: "error",
  });
  checkSize(`${PAGE_FOLDER}/page.js`);
}

/** Throws if a script is too large for a phone on a slow network. */
export function checkSize(file: string): void {
  const { length } = gzipSync(readFileSync(file));
  if (length >= SIZE_LIMIT) throw new Error(`${file} is ${length} bytes gzipped, and must be under ${SIZE_LIMIT}`);
}

/** The page's content security policy names its one inline script by its hash. */
function allowInlineScript(file: string): void {
  const html = readFileSync(file, "utf8");
  const [, script = ""] = /<script>(.*?)<\/script>/s.exec(html) ?? [];
  const hash = createHash("sha256").update(script).digest("base64");
  writeFileSync(file, html.replace("HASH_OF_THE_INLINE_SCRIPT", `sha256-${hash}`));
}
