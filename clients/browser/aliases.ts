// The app and the tests import the packages' sources, and not what is built from them.

const at = (path: string) => `${import.meta.dirname}/${path}`;

export const alias = {
  "@canvas-hub/client/core": at("sdk/src/core.ts"),
  "@canvas-hub/client/yjs": at("sdk/src/yjs.ts"),
  "@canvas-hub/client": at("sdk/src/index.ts"),
  "@canvas-hub/react": at("react/src/index.ts"),
};
