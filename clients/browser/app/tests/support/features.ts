// Importing this installs the built-in features, once for all the tests that share a process.

import { installPlugins } from "../../src/canvas.ts";

await installPlugins(null);
