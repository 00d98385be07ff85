import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { toScript, type Term } from "./terms.ts";

export type Verdict = "sat" | "unsat" | "unknown";

const END = "end of answer";

/** One z3 process, asked one question at a time. */
export class Solver {
  readonly #process = spawn("z3", ["-in"], { stdio: ["pipe", "pipe", "inherit"] });
  readonly #lines = createInterface(this.#process.stdout)[Symbol.asyncIterator]();
  /** Many paths ask the same question. */
  readonly #answers = new Map<string, Verdict>();

  /**
   * Whether these can all be true. Over the reals that is often quicker to tell, and what is impossible there is
   * impossible for integers too.
   */
  async check(
    assertions: readonly Term[],
    domain: "Int" | "Real",
    timeoutMs: number,
    seed: number = 0,
  ): Promise<Verdict> {
    const question = [domain, timeoutMs, ...assertions.map(({ name }) => name)].join();
    const verdict = this.#answers.get(question) ?? (await this.#ask(assertions, domain, timeoutMs, seed));
    this.#answers.set(question, verdict);
    return verdict;
  }

  stop(): void {
    this.#process.stdin.end();
  }

  async #ask(assertions: readonly Term[], domain: "Int" | "Real", timeoutMs: number, seed: number): Promise<Verdict> {
    const tactic = `(try-for (then (! simplify :som true) propagate-values solve-eqs (! smt :random_seed ${seed})) ${timeoutMs})`;
    const script = toScript(assertions, domain);
    this.#process.stdin.write(`(push)\n${script}\n(check-sat-using ${tactic})\n(pop)\n(echo "${END}")\n`);

    const answer: string[] = [];
    for (let line = await this.#lines.next(); !String(line.value).includes(END); line = await this.#lines.next()) {
      if (line.done) throw new Error("z3 ended without an answer");
      answer.push(line.value);
    }
    const verdict = answer.join("\n");
    if (verdict === "sat") return domain === "Int" ? "sat" : "unknown";
    if (verdict === "unsat" || verdict === "unknown") return verdict;
    throw new Error(`z3 answered: ${verdict}`);
  }
}
