// The file that describes all of a protocol's deployments. Only what tells them apart is checked here. The rest is read
// when a command needs it, so that a slip in a watcher's option or a missing secret cannot keep a halt back.
import { dirname } from "node:path";
import { messageOf, printable, ZeremInputError } from "../../base/errors.ts";
import { readList, readObject } from "../../verify/input.ts";
import { readJsonFile } from "../io/files.ts";

export type Fields = Readonly<Record<string, unknown>>;

/** One deployment of the file. */
export interface Entry {
  readonly name: string;
  /** Its own, over the file's defaults. */
  readonly fields: Fields;
  readonly file: DeploymentsFile;
}

export interface DeploymentsFile {
  /** Where its relative paths begin. */
  readonly folder: string;
  readonly keys: Fields;
  readonly stateDirectory: unknown;
}

const KEYS = ["version", "keys", "stateDirectory", "defaults", "deployments"];
/** A name is safe in a file's name, a URL, a metric's label and a chat message. */
const NAME = /^[a-z\d][a-z\d_-]{0,31}$/i;

export async function readDeployments(path: string): Promise<Entry[]> {
  const json = await readJsonFile(path);
  try {
    return toEntries(json, path);
  } catch (error) {
    throw new ZeremInputError(`${printable(path)}: ${messageOf(error)}`);
  }
}

function toEntries(json: unknown, path: string): Entry[] {
  // The version comes first, since a later one may have other keys.
  if (readObject(json, "the file").version !== 1)
    throw new ZeremInputError("version must be 1, without quotes; a later version needs a later release of zerem");

  const { keys = {}, defaults = {}, stateDirectory, deployments } = readObject(json, "the file", KEYS);
  const file = { folder: dirname(path), keys: readObject(keys, "keys"), stateDirectory };
  const shared = readObject(defaults, "defaults");
  if (!Array.isArray(deployments)) throw new ZeremInputError("deployments must be a list");

  const names = new Set<string>();
  return readList(deployments, "deployments", (item, place) => {
    const { name, ...own } = readObject(item, place);
    if (typeof name !== "string" || !NAME.test(name))
      throw new ZeremInputError(`${place} needs a name of up to 32 letters, digits, - and _, such as "base"`);
    if (names.has(name.toLowerCase())) throw new ZeremInputError(`two deployments are named ${name}`);
    names.add(name.toLowerCase());
    return { name, fields: { ...shared, ...own }, file };
  });
}
