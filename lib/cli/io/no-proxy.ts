// Which hosts NO_PROXY exempts. It is read as curl reads it, and takes the ports and "*." of other tools too.
import { BlockList, isIP } from "node:net";

export function isExempt(url: URL, noProxy: string): boolean {
  const host = bare(url.hostname);
  const port = portOf(url);
  return noProxy
    .toLowerCase()
    .split(/[\s,]+/)
    .some((entry) => {
      // The last group of an IPv6 address is no port.
      const [, name = entry, onlyPort] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
      if (onlyPort !== undefined && Number(onlyPort) !== port) return false;
      return name === "*" || (isIP(host) ? isInRange(host, name) : isInDomain(host, name));
    });
}

export function portOf({ port, protocol }: URL): number {
  return Number(port || (protocol === "https:" ? 443 : 80));
}

function isInDomain(host: string, entry: string): boolean {
  const domain = bare(entry).replace(/^\*?\./, "");
  return domain !== "" && (host === domain || host.endsWith(`.${domain}`));
}

/** @param entry An address, or a range such as 10.0.0.0/8. */
function isInRange(address: string, entry: string): boolean {
  const [family, allBits] = isIP(address) === 4 ? (["ipv4", 32] as const) : (["ipv6", 128] as const);
  const [network = "", bits = String(allBits)] = bare(entry).split("/");
  if (isIP(network) !== isIP(address) || !/^\d+$/.test(bits) || Number(bits) > allBits) return false;

  const range = new BlockList();
  range.addSubnet(network, Number(bits), family);
  return range.check(address, family);
}

/** Without the brackets of an IPv6 address, or the last dot of a full name. */
function bare(host: string): string {
  return host.replace(/[[\]]|\.$/g, "");
}
