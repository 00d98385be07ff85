// Asks z3. It can ignore its own time-out, so each question has its own process, which is killed if it overruns.
import { spawn, spawnSync } from "node:child_process";
import { text } from "node:stream/consumers";
import { nameOf, toScript, type Question } from "./smt.ts";
import type { Term } from "./terms.ts";

export type Answer =
  { readonly verdict: "unsat" | "unknown" } | { readonly verdict: "sat"; readonly values: ReadonlyMap<Term, bigint> };

export interface Effort {
  /** Of processor time. */
  readonly timeoutMs: number;
  readonly seed: number;
}

const MEMORY_MB = 2_048;
/** How many times its processor time a solver may take by the clock, on a busy machine. */
const MOST_SLOWDOWN = 6;

export function installSolver(): void {
  const works = (command: string): boolean => spawnSync(command, { shell: true, stdio: "ignore" }).status === 0;
  if (works("z3 -version")) return;

  console.error("Installing z3...");
  const asRoot = process.getuid?.() === 0 ? "" : "sudo -n ";
  if (works(`${asRoot}apt-get update && ${asRoot}apt-get install -y z3`) || works("brew install z3")) return;
  throw new Error("z3 is missing, and neither apt nor Homebrew could install it");
}

/**
 * Whether the assertions can all be true.
 * @param wanted The conditions and whole numbers whose values to return if they can.
 */
export async function ask(question: Question, wanted: readonly Term[], { timeoutMs, seed }: Effort): Promise<Answer> {
  const check = `(check-sat-using (then simplify propagate-values solve-eqs (! smt :random_seed ${seed})))`;
  const request = wanted.length > 0 ? `(get-value (${wanted.map(nameOf).join(" ")}))` : "";
  const output = await runSolver([toScript(question, wanted), check, request].join("\n"), timeoutMs);

  const [verdict] = output.split("\n");
  if (verdict === "unsat") return { verdict };
  if (verdict === "" || verdict === "unknown") return { verdict: "unknown" };
  if (verdict !== "sat") throw new Error(`z3 answered: ${verdict}`);

  const pairs = [...output.matchAll(/\((t\d+)\s+(\w+)\)/g)];
  const texts = new Map(pairs.map(([, name, value]) => [name, value]));
  const valueOf = (term: Term): bigint => {
    const value = texts.get(nameOf(term));
    if (value === undefined) throw new Error(`z3 gave no value for ${nameOf(term)}: ${output.slice(0, 200)}`);
    return BigInt(value === "true" || (value !== "false" && value));
  };
  return { verdict, values: new Map(wanted.map((term) => [term, valueOf(term)])) };
}

/** What z3 printed, or nothing if it was killed. */
async function runSolver(script: string, timeoutMs: number): Promise<string> {
  // The system enforces this limit, also if the prover is killed first. It counts no time spent waiting for a core.
  const command = `ulimit -t ${Math.ceil(timeoutMs / 1000)} && exec z3 -in -memory:${MEMORY_MB}`;
  const child = spawn("sh", ["-c", command], { stdio: ["pipe", "pipe", "ignore"] });
  const timer = setTimeout(() => child.kill("SIGKILL"), timeoutMs * MOST_SLOWDOWN);
  // A solver that is killed while it reads breaks the pipe.
  child.stdin.on("error", () => undefined).end(script);
  const output = text(child.stdout);
  try {
    const signal = await new Promise((resolve, reject) => {
      child.on("error", reject).on("exit", (_, signal) => resolve(signal));
    });
    return signal === null ? await output : "";
  } finally {
    clearTimeout(timer);
  }
}
