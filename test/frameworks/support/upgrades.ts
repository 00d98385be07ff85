// OpenZeppelin's upgrade validation, in the steps that its Hardhat plugin takes.
import { compile, compileInput, parseTarget, requirePackage, type Toolchain } from "./build.ts";

const core = requirePackage("@openzeppelin/upgrades-core");
// It would print a warning for each of a framework's initializers. Errors are still reported.
core.silenceWarnings();

const EVERYTHING = { "*": { "*": ["abi", "evm.bytecode", "evm.methodIdentifiers", "storageLayout"], "": ["ast"] } };

/**
 * Compiles the files, and returns `faultsOf(before, after, kind)`. That gives what OpenZeppelin has against an upgrade
 * from one of their contracts to another, as text. It is empty if the upgrade passes, with no check turned off
 * but those that a fourth argument names.
 */
export function upgradeValidator(targets: string[], toolchain: Toolchain = {}) {
  const files = [...new Set(targets.map((target) => parseTarget(target).file))];
  const { input, output, solc } = compile(files, EVERYTHING, toolchain);
  // Only a second compilation gives the layout of namespaced storage, which OpenZeppelin 5 and LayerZero use.
  const namespaced = compileInput(core.makeNamespacedInput(input, output, solc), solc);
  const data = [core.validate(output, core.solcInputOutputDecoder(input, output), solc, input, namespaced)];
  const validations = data.reduce((all, run) => core.concatRunData(run, all), undefined);

  const versionOf = (name: string) => core.getContractVersion(data[0], name);
  const layoutOf = (name: string) => core.getStorageLayout(validations, versionOf(name));

  return (before: string, after: string, kind: "uups" | "transparent", unsafeAllow: string[] = []): string => {
    const options = core.withValidationDefaults({ kind, unsafeAllow });
    const code = new core.UpgradeableContractErrorReport(core.getErrors(validations, versionOf(after), options));
    const storage = core.getStorageUpgradeReport(layoutOf(before), layoutOf(after), options);
    return [code, storage].flatMap((report) => (report.ok ? [] : [report.explain(false)])).join("\n");
  };
}
