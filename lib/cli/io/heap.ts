import { setFlagsFromString } from "node:v8";

/** On a large machine, V8 lets its heap grow to four times what is live. A long catch-up would fill that with garbage. */
export function collectGarbageSooner(): void {
  setFlagsFromString("--heap-growing-percent=30");
}
