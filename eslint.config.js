import js from "@eslint/js";
import { defineConfig, globalIgnores } from "eslint/config";
import tseslint from "typescript-eslint";

/** Imports point one way: math <- client <- testing, keeper, backtest <- cli. */
const layer = (name, forbidden) => ({
  files: [`lib/${name}/**`],
  rules: { "no-restricted-imports": ["error", { patterns: forbidden }] },
});
const outer = ["**/testing/**", "**/keeper/**", "**/backtest/**", "**/cli/**"];

export default defineConfig(
  globalIgnores(["artifacts", "cache", "coverage", "dist", "**/generated"]),
  js.configs.recommended,
  tseslint.configs.strict,
  { files: ["**/*.{js,cjs}"], languageOptions: { globals: { console: false, process: false, URL: false } } },
  {
    files: ["{lib,examples,bench,scripts}/**/*.ts"],
    extends: [tseslint.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  layer("math", ["ethers", "node:*", "**/client/**", ...outer]),
  layer("client", ["node:*", ...outer]),
  ...["testing", "keeper", "backtest"].map((name) => layer(name, outer)),
);
