/**
 * A browser drops the focus to the body when its element goes, as a button does once its work is done. This hands it
 * to the nearest ancestor that is left and has a `tabindex`.
 */
export function keepFocus(root: HTMLElement): void {
  let heirs: HTMLElement[] = [];
  root.addEventListener("focusin", (event) => {
    const path = event.composedPath().filter((each) => each instanceof HTMLElement);
    heirs = path.filter((each) => each === event.target || each.hasAttribute("tabindex"));
  });

  const observer = new MutationObserver((changes) => {
    const removed = changes.flatMap(({ removedNodes }) => [...removedNodes]);
    const isLost =
      document.activeElement === document.body && heirs.some((heir) => removed.includes(heir) || !heir.isConnected);
    if (isLost) heirs.find((heir) => heir.isConnected)?.focus({ preventScroll: true });
  });
  observer.observe(root, { childList: true, subtree: true });
}
