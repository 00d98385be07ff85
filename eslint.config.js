import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import tseslint from "typescript-eslint";

/** Each folder of lib/ imports only from the rows above its own. */
const LAYERS = [
  ["base"],
  ["math"],
  ["rpc"],
  ["pure"],
  ["client"],
  ["verify"],
  ["keeper", "testing", "backtest"],
  ["cli"],
];
/** The files of rpc/ that `zerem/pure` shares, which is why they may not use ethers. */
const SHARED_RPC = ["faults", "pager", "retry"];
/** What else a folder may not import. All of these run in a browser. */
const OUTSIDE = {
  base: ["ethers", "node:*", "**/generated/**"],
  math: ["ethers", "node:*", "**/generated/**"],
  pure: ["ethers", "viem", "node:*", "**/rpc/*", ...SHARED_RPC.map((name) => `!**/rpc/${name}.ts`)],
  rpc: ["node:*", "**/generated/**", "**/math/**"],
  client: ["node:*"],
};

const layers = LAYERS.flatMap((row, index) =>
  row.map((name) => {
    const others = LAYERS.slice(index)
      .flat()
      .filter((other) => other !== name);
    const patterns = [...others.map((other) => `**/${other}/**`), ...(OUTSIDE[name] ?? [])];
    return { files: [`lib/${name}/**`], rules: { "no-restricted-imports": ["error", { patterns }] } };
  }),
);

export default defineConfig(
  globalIgnores(["artifacts", "cache", "coverage", "dist", "**/generated"]),
  js.configs.recommended,
  tseslint.configs.strict,
  { files: ["**/*.{js,cjs}"], languageOptions: { globals: { console: false, process: false, URL: false } } },
  {
    files: ["{lib,examples,bench,scripts}/**/*.{ts,tsx}"],
    extends: [tseslint.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  layers,
  {
    files: SHARED_RPC.map((name) => `lib/rpc/${name}.ts`),
    rules: {
      "no-restricted-imports": [
        "error",
        { patterns: [{ regex: `^(?!\\.\\./base/|\\./(${SHARED_RPC.join("|")})\\.ts)` }] },
      ],
    },
  },
);
