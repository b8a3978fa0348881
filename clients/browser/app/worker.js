// Lets the app load while the hub is away. It keeps the app's own files, and never any data.
// The build puts BUILD and FILES before this.

const { scope } = self.registration;
const PREFIX = `canvas-hub ${scope} `;
const CACHE = PREFIX + BUILD;
const GATEWAY_ERRORS = [502, 503, 504];

async function fill() {
  await (await caches.open(CACHE)).addAll(["./", ...FILES]);
  await self.skipWaiting();
}

async function takeOver() {
  const stale = (await caches.keys()).filter((name) => name.startsWith(PREFIX) && name !== CACHE);
  await Promise.all(stale.map((name) => caches.delete(name)));
  await self.clients.claim();
}

const kept = (url) => caches.match(url, { cacheName: CACHE, ignoreVary: true });

async function page(request) {
  const fresh = await fetch(request).catch(() => Response.error());
  const isAway = fresh.type === "error" || GATEWAY_ERRORS.includes(fresh.status);
  return (isAway && (await kept(scope))) || fresh;
}

self.addEventListener("install", (event) => event.waitUntil(fill()));
self.addEventListener("activate", (event) => event.waitUntil(takeOver()));
self.addEventListener("fetch", (event) => {
  const { request } = event;
  if (request.method !== "GET" || !request.url.startsWith(scope)) return;
  const path = request.url.slice(scope.length);
  if (request.mode === "navigate" && /^(w\/[^/?]+)?(\?|$)/.test(path) && !path.includes("token=")) {
    event.respondWith(page(request));
  } else if (path.startsWith("assets/")) {
    event.respondWith(kept(request.url).then((found) => found ?? fetch(request)));
  }
});
