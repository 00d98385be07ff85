import assert from "node:assert/strict";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { Samples } from "../../scripts/prove/samples.ts";
import { ask } from "../../scripts/prove/solver.ts";
import { TRUE } from "../../scripts/prove/terms.ts";
import { coverPaths, proveClaims, Unsettled } from "../../scripts/prove/verify.ts";
import { compileBodies } from "./support.ts";

const QUESTION = { assertions: [TRUE], encoding: "exact" } as const;

describe("the prover's use of z3", () => {
  const { PATH } = process.env;
  let folder: string;
  const installFake = (script: string): void =>
    writeFileSync(join(folder, "z3"), `#!/bin/sh\n${script}\n`, { mode: 0o755 });

  beforeEach(() => {
    folder = mkdtempSync(join(tmpdir(), "zerem-z3-"));
    process.env.PATH = folder + delimiter + PATH;
  });

  afterEach(() => {
    process.env.PATH = PATH;
    rmSync(folder, { recursive: true });
  });

  it("kills a solver that overruns, disbelieves what it printed, and asks a new one", async () => {
    // Left alone, it would end in good order, and its answer would count.
    installFake(`trap "" TERM; echo unsat; exec sleep 30`);
    assert.deepEqual(await ask(QUESTION, [], { timeoutMs: 50, seed: 0 }), { verdict: "unknown" });

    installFake("echo unsat");
    assert.deepEqual(await ask(QUESTION, [], { timeoutMs: 30_000, seed: 0 }), { verdict: "unsat" });
  });

  it("takes no verdict that follows an error", async () => {
    installFake(`echo '(error "unknown constant")'; echo unsat`);
    await assert.rejects(ask(QUESTION, [], { timeoutMs: 30_000, seed: 0 }), /unknown constant/);
  });

  it("fails a claim, and a search for paths, that the solver leaves open", async () => {
    installFake("echo unknown");
    const trace = compileBodies(["if (x > 1) r = x - 1;"]).traceOf(0);
    await assert.rejects(proveClaims(trace, new Samples(trace)), Unsettled);
    await assert.rejects(coverPaths(trace, trace.calls[0], new Samples(trace)), Unsettled);
  });
});
