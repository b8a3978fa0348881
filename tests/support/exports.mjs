// Prints each export of the SDK with its members, as JSON. Run it in clients/browser.

import { createRequire } from "node:module";
import { resolve } from "node:path";

const require = createRequire(resolve("package.json"));
const { API, SymbolFlags } = await import(require.resolve("typescript/sync"));

const api = new API({ cwd: process.cwd() });
const snapshot = api.createSnapshot({ openProjects: [resolve("sdk/tsconfig.pack.json")] });
const [{ program, checker }] = snapshot.getProjects();
const index = checker.getSymbolAtLocation(program.getSourceFile(resolve("sdk/src/index.ts")));

const isBuiltIn = ({ path }) => /lib\.[\w.]+\.d\.ts$/.test(path);

/** Of an object, its public properties. Of a union, those of each variant, or its strings. */
function membersOf(type) {
  if (type.isUnionType()) return type.getTypes().flatMap(membersOf);
  if (type.isStringLiteralType()) return [`'${type.value}'`];
  if (!type.isObjectType() && !type.isIntersectionType()) return [];
  if (checker.isArrayLikeType(type)) return [];
  return checker
    .getPropertiesOfType(type)
    .filter(({ name, declarations }) => /^[a-z]/i.test(name) && !declarations.some(isBuiltIn))
    .map(({ name }) => name);
}

const found = {};
for (const exported of checker.getExportsOfModule(index)) {
  const isAlias = exported.flags & SymbolFlags.Alias;
  const symbol = isAlias ? checker.getAliasedSymbol(exported) : exported;
  const isType = symbol.flags & SymbolFlags.Type;
  const members = isType ? membersOf(checker.getDeclaredTypeOfSymbol(symbol)) : [];
  found[exported.name] = [...new Set(members)].sort();
}
console.log(JSON.stringify(found));
api.close();
