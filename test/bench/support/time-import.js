// Prints the milliseconds that importing the package named as the argument takes in a fresh process.
const start = performance.now();
await import(process.argv[2]);
process.stdout.write(String(performance.now() - start));
