import { defineConfig } from "tsup";

const entry = {
  index: "lib/index.ts",
  pure: "lib/pure/index.ts",
  testing: "lib/testing/index.ts",
  backtest: "lib/backtest/index.ts",
  keeper: "lib/keeper/index.ts",
};

// Entry points share chunks, so that an error class is one class whichever of them threw it.
const shared = { target: "es2022", splitting: true, removeNodeProtocol: false };

// tsup sets `baseUrl`, which TypeScript 6 deprecates.
const dts = { entry, compilerOptions: { ignoreDeprecations: "6.0" } };

// Only createRequire is given this, and it takes a path too. tsup's own shim would take jsdom for a browser.
const define = { "import.meta.url": "__filename" };

export default defineConfig([
  { ...shared, dts, format: "esm", entry: { ...entry, cli: "lib/cli/main.ts" } },
  { ...shared, dts, format: "cjs", entry, define },
]);
