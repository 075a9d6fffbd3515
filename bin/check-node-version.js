// Imported first by each entry point, so it uses only syntax that older Node.js versions can parse.
const MIN_NODE_MAJOR = 26;

if (parseInt(process.versions.node) < MIN_NODE_MAJOR) {
  console.error(`Tidemark requires Node.js ${MIN_NODE_MAJOR} or later, but this is ${process.version}.`);
  process.exit(1);
}
