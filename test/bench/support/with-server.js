/** Runs `measure` on a server of `kind`, or says why it cannot. */
export async function withServer(kind, measure) {
  const reason = kind.whyMissing();
  if (reason && process.env.STRATAFS_REQUIRE_ALL) throw new Error(reason);
  if (reason) return console.log(`Skipped. ${reason}`);
  const server = await kind.start();
  try {
    await measure(server);
  } finally {
    await server.stop();
  }
}
