// Compiles with the npm `solc`, outside Hardhat.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

export interface Compiled {
  abi: unknown[];
  evm: { bytecode: { object: string }; deployedBytecode: { object: string } };
}

export interface Output {
  errors?: { severity: string; formattedMessage: string }[];
  sources?: Record<string, { ast: unknown }>;
  contracts?: Record<string, Record<string, Compiled>>;
}

interface Solc {
  compile(input: string, callbacks: { import(path: string): { contents: string } }): string;
}

const require = createRequire(import.meta.url);

/** `sources` are the files to compile and any that stand in for others. Imports are read from the project. */
export function compile(sources: Record<string, string>, settings: object, compiler: string = "solc"): Output {
  const input = {
    language: "Solidity",
    sources: Object.fromEntries(Object.entries(sources).map(([path, content]) => [path, { content }])),
    settings: { remappings: ["zerem/="], ...settings },
  };
  const read = (path: string): { contents: string } => ({
    contents: readFileSync(
      path.startsWith("@") ? require.resolve(path) : new URL(`../${path}`, import.meta.url),
      "utf8",
    ),
  });
  return JSON.parse((require(compiler) as Solc).compile(JSON.stringify(input), { import: read })) as Output;
}
