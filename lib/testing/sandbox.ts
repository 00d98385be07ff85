// Jest runs each test file in a sandbox, with its own module loader and its own Object, Array and Error. Hardhat does
// not work in there, so Node itself loads it. It then also escapes the test's fake timers and mocked modules.
import nodeModule from "node:module";
import { runInThisContext } from "node:vm";

/** Node's own globals, whichever context asks. */
const outside = runInThisContext("globalThis") as typeof globalThis;
const isSandboxed = outside.Object !== Object;

// A sandbox replaces node:module too. Before Node 20.16 there is no way round that.
const { createRequire } = (isSandboxed && outside.process.getBuiltinModule?.("node:module")) || nodeModule;

export const requireOutside: {
  (name: string): unknown;
  resolve(name: string): string;
} = createRequire(import.meta.url);

/** Loads an ES module. A sandbox catches every `import`, but from Node 22.12 on `require` loads these too. */
export function importOutside(name: string): Promise<unknown> {
  return isSandboxed ? Promise.resolve(requireOutside(name)) : import(name);
}

/** JSON data from outside, made of the sandbox's own arrays and objects, so that `instanceof` and strict matchers know it. */
export function bringInside<T>(data: T): T {
  return isSandboxed && typeof data === "object" ? (JSON.parse(JSON.stringify(data)) as T) : data;
}
