// Lets the app load while the hub is unreachable. It caches the files of the app and of the hub's
// extensions, and never any data.
// The build puts BUILD and FILES before this.

const { scope } = self.registration;
const PREFIX = `canvas-hub ${scope} `;
const CACHE = PREFIX + BUILD;
// An extension can change without the app, so its files outlive a build.
const EXTENSIONS = `${PREFIX}extensions`;
const MAX_EXTENSION_FILES = 500;
const GATEWAY_ERRORS = [502, 503, 504];

async function fill() {
  await (await caches.open(CACHE)).addAll(["./", ...FILES]);
  await self.skipWaiting();
}

async function takeOver() {
  const stale = (await caches.keys()).filter(
    (name) => name.startsWith(PREFIX) && ![CACHE, EXTENSIONS].includes(name),
  );
  await Promise.all(stale.map((name) => caches.delete(name)));
  await self.clients.claim();
}

const kept = (url) => caches.match(url, { cacheName: CACHE, ignoreVary: true });

const fetchOrError = (request) => fetch(request).catch(() => Response.error());
const isUnreachable = ({ type, status }) => type === "error" || GATEWAY_ERRORS.includes(status);

async function page(request) {
  const fresh = await fetchOrError(request);
  return (isUnreachable(fresh) && (await kept(scope))) || fresh;
}

const isOfExtensions = (url) =>
  url === `${scope}extensions.json` || url.startsWith(`${scope}extensions/`);

/** From the hub if it answers, and otherwise as it last did. */
async function extensionFile(request) {
  const fresh = await fetchOrError(request);
  if (isUnreachable(fresh))
    return (await caches.match(request, { cacheName: EXTENSIONS, ignoreVary: true })) ?? fresh;
  if (fresh.status === 200) await cacheExtensionFile(request, fresh.clone()).catch(console.warn);
  return fresh;
}

async function cacheExtensionFile(request, response) {
  const cache = await caches.open(EXTENSIONS);
  await cache.put(request, response);
  const oldest = (await cache.keys()).slice(0, -MAX_EXTENSION_FILES);
  await Promise.all(oldest.map((each) => cache.delete(each)));
}

self.addEventListener("install", (event) => event.waitUntil(fill()));
self.addEventListener("activate", (event) => event.waitUntil(takeOver()));
self.addEventListener("message", (event) => {
  event.waitUntil(Promise.all(event.data.cache.filter(isOfExtensions).map(extensionFile)));
});
self.addEventListener("fetch", (event) => {
  const { request } = event;
  if (request.method !== "GET" || !request.url.startsWith(scope)) return;
  const path = request.url.slice(scope.length);
  if (request.mode === "navigate" && /^(w\/[^/?]+)?(\?|$)/.test(path) && !path.includes("token=")) {
    event.respondWith(page(request));
  } else if (path.startsWith("assets/")) {
    event.respondWith(kept(request.url).then((found) => found ?? fetch(request)));
  } else if (isOfExtensions(request.url)) {
    event.respondWith(extensionFile(request));
  }
});
