/** Call it straight from a click or a key: a browser copies only for those. */
export async function copyText(text: string): Promise<void> {
  if (navigator.clipboard) return navigator.clipboard.writeText(text);
  // Without TLS there is no clipboard API.
  let isFilled = false;
  const fill = (event: ClipboardEvent) => {
    event.preventDefault();
    event.stopPropagation();
    event.clipboardData?.setData("text/plain", text);
    isFilled = true;
  };
  // Safari copies only while something is selected, unless this event is cancelled.
  const enable = (event: Event) => event.preventDefault();
  const listening = new AbortController();
  addEventListener("beforecopy", enable, { capture: true, signal: listening.signal });
  addEventListener("copy", fill, { capture: true, signal: listening.signal });
  const isCopied = document.execCommand("copy");
  listening.abort();
  if (!(isCopied && isFilled))
    throw new Error("the browser does not let this page use the clipboard");
}
