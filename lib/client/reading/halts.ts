import type { Deployment } from "../deployment.ts";

/** Whether `halt` is in force for the token, whatever `haltAll` does. */
export async function isHaltedItself({ contract }: Deployment, token: string): Promise<boolean> {
  return (await contract.getUsage(token)).halted;
}
