import { defineConfig } from "tsup";

const entry = {
  index: "lib/index.ts",
  testing: "lib/testing/index.ts",
};

export default defineConfig({
  entry,
  format: ["esm", "cjs"],
  target: "es2022",
  // tsup sets `baseUrl`, which TypeScript 6 deprecates.
  dts: { entry, compilerOptions: { ignoreDeprecations: "6.0" } },
  // Entry points share chunks, so that an error class is one class whichever entry threw it.
  splitting: true,
  removeNodeProtocol: false,
  clean: true,
});
