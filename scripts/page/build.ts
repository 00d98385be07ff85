import { cpSync } from "node:fs";
import { buildSync } from "esbuild";

export const PAGE_FOLDER = "dist/claim-page";

/** Bundles the claim page. It imports `zerem/pure`, so that must be built first. */
export function buildPage(): void {
  cpSync("examples/claim-page/public", PAGE_FOLDER, { recursive: true });
  buildSync({
    entryPoints: ["examples/claim-page/src/main.tsx"],
    outfile: `${PAGE_FOLDER}/page.js`,
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2022",
    jsx: "automatic",
    jsxImportSource: "preact",
    logLevel: "error",
  });
}
