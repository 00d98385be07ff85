import type { ComponentChildren, VNode } from "preact";

export function Notice({ bad = false, children }: { bad?: boolean; children: ComponentChildren }): VNode {
  return (
    <p class={bad ? "notice bad" : "notice"} role={bad ? "alert" : "status"}>
      {children}
    </p>
  );
}
