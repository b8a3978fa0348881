import { HUB_URL } from "./hub.ts";

/** Lets the app, and the modules that it has loaded, load again while the hub is unreachable. */
export function registerServiceWorker(): void {
  // It is missing without TLS, except on localhost. Then only a reload while offline fails.
  const { serviceWorker } = navigator;
  if (!serviceWorker) return;
  serviceWorker.register(new URL("worker.js", HUB_URL)).catch(console.warn);
  // On a first visit, extensions' files are fetched before the worker can see them.
  const prefix = new URL("extensions", HUB_URL).href;
  new PerformanceObserver((list) => {
    const missed = (list.getEntries() as PerformanceResourceTiming[])
      .filter(({ name, workerStart }) => name.startsWith(prefix) && !workerStart)
      .map(({ name }) => name);
    if (missed.length)
      void serviceWorker.ready.then(({ active }) => active?.postMessage({ cache: missed }));
  }).observe({ type: "resource", buffered: true });
}
